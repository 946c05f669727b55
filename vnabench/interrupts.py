"""Signals that end the process act as Ctrl-C, so that the stage stops and controls go off."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def ending_as_interrupt() -> Iterator[None]:
    """Raise `KeyboardInterrupt` for each signal that would end the process and has no handler."""
    may_set_handlers = threading.current_thread() is threading.main_thread()
    names = ("SIGTERM", "SIGHUP", "SIGBREAK") if may_set_handlers else ()
    with ExitStack() as stack:
        for number in (getattr(signal, name) for name in names if hasattr(signal, name)):
            if signal.getsignal(number) == signal.SIG_DFL:
                signal.signal(number, signal.default_int_handler)
                stack.callback(signal.signal, number, signal.SIG_DFL)
        yield
