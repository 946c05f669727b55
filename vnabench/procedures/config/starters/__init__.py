"""Commented configurations to start from, and the one behind the demonstration."""

from pathlib import Path

from vnabench.errors import InputError, suggestion

DEMO = Path(__file__).with_name("demo.yaml")
KINDS = tuple(sorted(file.stem for file in DEMO.parent.glob("*.yaml") if file != DEMO))


def starter(kind: str) -> str:
    """Return the text of a configuration for a procedure."""
    if kind not in KINDS:
        raise InputError(f"'{kind}' has no starter file; {suggestion(kind, KINDS)}")
    return Path(__file__).with_name(f"{kind}.yaml").read_text(encoding="utf-8")
