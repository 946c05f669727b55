"""Where text goes, and the exit codes."""

import json
import os
import sys
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

FAILED, BAD_INPUT, FAULT, OUT_OF_MEMORY, INTERRUPTED = 1, 2, 3, 4, 130


def say(text: str) -> None:
    """Print progress or a message, which never mixes with a result."""
    _print(text, sys.stderr)


def show(lines: Iterable[str]) -> None:
    # A line end in a name must not start a line of its own, such as a verdict.
    _print("\n".join(line.replace("\n", " ") for line in lines), sys.stdout)


def show_json(data: Any, indent: int | None = None) -> None:
    _print(json.dumps(data, allow_nan=False, indent=indent), sys.stdout)


def show_either(data: Any, lines: Iterable[str], as_json: bool) -> None:
    if as_json:
        show_json(data)
    else:
        show(lines)


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def _print(text: str, stream: TextIO) -> None:
    # A user's text must not steer the terminal.
    plain = "".join(c if c.isprintable() or c == "\n" else " " for c in text)
    try:
        print(plain, file=stream, flush=True)
    except OSError:
        # The reader has gone, which is no reason to abandon a measurement.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
