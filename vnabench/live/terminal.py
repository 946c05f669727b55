"""The terminal beside the page. It is polled, so no read is left waiting once the page answers."""

import os
import sys
from contextlib import suppress


def tell(text: str, end: str = "\n") -> None:
    """Write to standard error, if there is one. A user's text must not steer the terminal."""
    plain = "".join(c if c.isprintable() or c in "\n\b" else " " for c in text)
    with suppress(AttributeError, OSError, ValueError):
        sys.stderr.write(plain + end)
        sys.stderr.flush()


class Terminal:
    def __init__(self) -> None:
        self._typed, self._gone = "", False

    def line(self) -> str | None:
        """Return a line if a whole one has been typed. Never waits."""
        if self.is_there():
            try:
                self._read()
            except OSError:
                self._gone = True
        line, end, rest = self._typed.partition("\n")
        self._typed = rest if end else line
        return line if end else None

    def forget(self) -> None:
        """Drop all that has been typed so far, since it was meant for something else."""
        self._typed = ""
        if self.is_there():
            self._flush()

    def is_there(self) -> bool:
        with suppress(AttributeError, OSError, ValueError):
            return not self._gone and sys.stdin.isatty() and not self._in_background()
        return False

    if sys.platform == "win32":

        def _in_background(self) -> bool:
            return False

        def _read(self) -> None:
            import msvcrt

            while msvcrt.kbhit():
                key = msvcrt.getwch().replace("\r", "\n")
                if key == "\0" or (key == "\xe0" and msvcrt.kbhit()):
                    msvcrt.getwch()  # an arrow or a function key comes as two
                elif key == "\b" and self._typed:
                    self._typed = self._typed[:-1]
                    tell("\b \b", end="")
                elif key.isprintable() or key == "\n":
                    self._typed += key
                    tell(key, end="")

        def _flush(self) -> None:
            import msvcrt

            while msvcrt.kbhit():
                msvcrt.getwch()

    else:

        def _in_background(self) -> bool:
            """A job in the background is suspended if it touches its terminal."""
            with suppress(OSError):
                return os.tcgetpgrp(sys.stdin.fileno()) != os.getpgrp()
            return False

        def _read(self) -> None:
            import select

            if select.select([sys.stdin], [], [], 0)[0]:
                self._typed += os.read(sys.stdin.fileno(), 4096).decode(
                    sys.stdin.encoding, "replace"
                )

        def _flush(self) -> None:
            import termios

            with suppress(termios.error):
                termios.tcflush(sys.stdin.fileno(), termios.TCIFLUSH)
