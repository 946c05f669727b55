"""Running a command: warnings become lines, and errors one or two lines and an exit code."""

import errno
import gc
import os
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import import_module

from vnabench.cli.console import BAD_INPUT, FAULT, INTERRUPTED, OUT_OF_MEMORY, say, show_json
from vnabench.cli.parser import COMMANDS, parse
from vnabench.errors import FileError, InstrumentError, VnabenchError, VnabenchWarning
from vnabench.interrupts import ending_as_interrupt

_NO_ROOM = re.compile("can't start new thread|failed to map segment")
_NO_MEMORY = (
    "the computer has run out of memory. Every sweep that was taken is safe in its run's folder; "
    "close other programs, or copy the folder to a larger computer"
)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A user's text need not fit the console's code page.
        with suppress(AttributeError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    # Our matrices are small. Idle threads of OpenBLAS would only take time to start, and memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Starting makes many objects that last and little garbage, and ending need not search for any.
    gc.disable()
    with ending_as_interrupt():
        code = execute(sys.argv[1:], started=_collect_as_usual)
    gc.freeze()
    sys.exit(code)


def _collect_as_usual() -> None:
    gc.freeze()
    gc.enable()


def execute(words: Sequence[str], *, started: Callable[[], None] = lambda: None) -> int:
    """Carry out a command line, and return its exit code."""
    try:
        options = parse(words)
        name = options.pop("command")
        command = getattr(import_module(f"vnabench.cli.{COMMANDS[name][0]}"), name)
        started()
        with warnings.catch_warnings():
            warnings.simplefilter("always", VnabenchWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
            try:
                return command(**options) or 0
            except FileError as error:
                from vnabench.cli.wrong_file import explained

                raise explained(error, name, options) from None
    except KeyboardInterrupt as error:
        return _reported(error, "interrupted", INTERRUPTED, "--json" in words)
    except Exception as error:
        if _is_for_want_of_memory(error):
            return _reported(error, _NO_MEMORY, OUT_OF_MEMORY, "--json" in words)
        if isinstance(error, VnabenchError):
            code = FAULT if isinstance(error, InstrumentError) else BAD_INPUT
            return _reported(error, str(error), code, "--json" in words)
        # Even asking whether a path exists fails if it is too long, or its folder is closed.
        if not isinstance(error, OSError) or error.filename is None:
            raise
        return _reported(error, f"{error.filename}: {error.strerror}", BAD_INPUT, "--json" in words)


def _is_for_want_of_memory(error: BaseException | None) -> bool:
    """Libraries fail in other ways too, and their cleaning up may then fail in turn."""
    while error is not None and not isinstance(error, VnabenchError):
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            return True
        if isinstance(error, RuntimeError | ImportError) and _NO_ROOM.search(str(error)):
            return True
        error = error.__context__
    return False


def _reported(error: BaseException, text: str, code: int, as_json: bool) -> int:
    notes = getattr(error, "__notes__", [])
    say("\n".join(["\nInterrupted." if code == INTERRUPTED else f"Error: {text}", *notes]))
    if as_json:
        show_json({"error": text, "notes": notes, "exit_code": code})
    return code
