"""The `vnabench` command."""

from vnabench.cli.app import main

__all__ = ["main"]
