"""The `vnabench` command. Its modules import their work late, so that `--help` is quick."""

from vnabench.cli.app import main

__all__ = ["main"]
