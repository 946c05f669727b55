"""Carrying a wish to stop from the page to the run, where it acts as Ctrl-C does."""

import signal
import sys
import threading
from types import FrameType
from typing import Any

_RETRY_SECONDS = 0.05


class Stopper:
    """One wish raises `KeyboardInterrupt` once, and never while the bench is being put back.

    The run calls `check` between its steps. While it is `busy` with an instrument it is
    interrupted by a signal instead, which only the main thread can be.
    """

    def __init__(self) -> None:
        self.busy = False
        #: A wish has been made, and the run has not gone on since.
        self.stopping = False
        #: Ctrl-C is a wish like any other, and only a second one interrupts wherever the run is.
        self.defers_ctrl_c = False
        self._wished = self._signalled = False
        self._closed = threading.Event()
        self._thread: threading.Thread | None = None
        self._usual_handler: Any = signal.getsignal(signal.SIGINT)
        self._caller_handles = sys.exception()

    def open(self) -> None:
        on_main = threading.current_thread() is threading.main_thread()
        if on_main and self._usual_handler is not None:
            signal.signal(signal.SIGINT, self._on_signal)
            self._thread = threading.Thread(target=self._watch, name="stop", daemon=True)
            self._thread.start()

    def close(self) -> None:
        self.busy = False
        self._closed.set()
        if self._thread is not None:
            self._thread.join()
            signal.signal(signal.SIGINT, self._usual_handler)

    def request(self) -> None:
        """For any thread."""
        if not self.stopping:
            self._wished = self.stopping = True

    def check(self) -> None:
        # An exception on its way means that the run is tidying up, or trying a step again.
        if self._wished and sys.exception() is self._caller_handles:
            self._wished = self.busy = False
            raise KeyboardInterrupt

    def go_on(self) -> None:
        """Check at the start of a step. A run may outlast a stop, and then takes another."""
        self.check()
        self.stopping = self._wished

    def _watch(self) -> None:
        while not self._closed.wait(_RETRY_SECONDS):
            if self._wished and self.busy and not self._signalled:
                self._signalled = True
                if sys.platform == "win32":
                    signal.raise_signal(signal.SIGINT)
                else:  # aimed at the thread, so that it wakes from a sleep or a read
                    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        if self._signalled:
            self._signalled = False
            if self.busy:
                self.check()
        elif self._usual_handler == signal.SIG_IGN:
            return
        elif self.defers_ctrl_c and not self.stopping:
            self.request()
        else:
            usual = self._usual_handler
            (usual if callable(usual) else signal.default_int_handler)(number, frame)
