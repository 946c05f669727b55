"""The log of every message to and from the instruments."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Self, TextIO

from vnabench.findings import warn


class TrafficLog:
    """Takes lines from the moment of connecting, which is before the run has a folder.

    It never raises: a full disk must not come between a driver and stopping its stage.
    """

    def __init__(self) -> None:
        self._waiting: list[str] | None = []
        self._file: TextIO | None = None

    def __call__(self, message: str) -> None:
        line = f"{datetime.now().isoformat(timespec='milliseconds')} {message}\n"
        if self._waiting is not None:
            self._waiting.append(line)
        else:
            self._write(line)

    def keep_in(self, path: Path) -> None:
        waiting, self._waiting = self._waiting or [], None
        try:
            self._file = path.open("a", encoding="utf-8", errors="replace", buffering=1)
        except OSError as error:
            warn("traffic-log", f"The traffic log cannot be kept: {error.strerror}.")
        self._write("".join(waiting))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._close()

    def _write(self, text: str) -> None:
        try:
            if self._file is not None:
                self._file.write(text)
        except OSError as error:
            self._close()
            warn("traffic-log", f"The traffic log ends here: {error.strerror}.")

    def _close(self) -> None:
        file, self._file = self._file, None
        with suppress(OSError):
            if file is not None:
                file.close()
