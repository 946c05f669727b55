"""What all commands share: where text goes, and how an error becomes an exit code."""

import functools
import json
import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Any

import typer

from vnabench.errors import InstrumentError, VnabenchError, VnabenchWarning

FAILED, BAD_INPUT, FAULT, INTERRUPTED = 1, 2, 3, 130

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object on standard output.")]


def say(text: str) -> None:
    """Print progress or a message, which never mixes with a result."""
    print(printable(text), file=sys.stderr, flush=True)


def show(lines: Iterable[str]) -> None:
    print(printable("\n".join(lines)), flush=True)


def show_json(data: Any) -> None:
    print(json.dumps(data, allow_nan=False), flush=True)


def printable(text: str) -> str:
    """Keep a user's text from steering the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Turn warnings into lines, and errors into one or two lines and an exit code."""

    @functools.wraps(command)
    def call(**arguments: Any) -> None:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", VnabenchWarning)
                warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
                command(**arguments)
        except (VnabenchError, KeyboardInterrupt) as error:
            code = FAULT if isinstance(error, InstrumentError) else BAD_INPUT
            code, text = (code, str(error)) if isinstance(error, Exception) else (INTERRUPTED, "")
            notes = getattr(error, "__notes__", [])
            say("\n".join([f"Error: {text}" if text else "\nInterrupted.", *notes]))
            if arguments.get("as_json"):
                show_json({"error": text or "interrupted", "notes": notes, "exit_code": code})
            raise typer.Exit(code) from None

    return call
