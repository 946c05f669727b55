"""Bounds on pyvisa-py's network waits, some of which are fixed, endless or deaf to Ctrl-C."""

import select
import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Self, TypeVar

T = TypeVar("T")

# Windows delivers Ctrl-C only between system calls.
_LONGEST_CALL = 0.1
_CLOSED = "the instrument closed the connection"


class WatchedSocket(socket.socket):
    """Raises once the peer has closed, where pyvisa-py would spin, and waits in short calls."""

    @classmethod
    def replacing(cls, plain: socket.socket) -> Self:
        timeout = plain.gettimeout()
        watched = cls(fileno=plain.detach())
        watched.settimeout(timeout)
        watched.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return watched

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        if data := super().recv(size, flags):
            return data
        raise ConnectionResetError(_CLOSED)

    def recv_into(self, buffer: Any, nbytes: int = 0, flags: int = 0) -> int:
        if not len(buffer):  # HiSLIP may end a message with an empty packet
            return 0
        if not _comes_true(self._is_readable, self.gettimeout() or 0):
            raise TimeoutError
        if count := super().recv_into(buffer, nbytes, flags):
            return count
        raise ConnectionResetError(_CLOSED)

    def _is_readable(self, seconds: float) -> bool:
        return bool(select.select([self], [], [], seconds)[0])


def call_within(seconds: float, action: Callable[[], T], undo: Callable[[T], object]) -> T:
    """Return the action's result, or raise TimeoutError; one that comes too late goes to `undo`."""
    result: Future[T] = Future()
    ended = threading.Event()

    def act() -> None:
        try:
            result.set_result(action())
        except Exception as error:  # raised again in the caller's thread
            result.set_exception(error)
        ended.set()

    threading.Thread(target=act, daemon=True).start()
    try:
        if not _comes_true(ended.wait, seconds):
            raise TimeoutError(f"no answer within {seconds:.3g} s")
    except BaseException:
        result.add_done_callback(lambda late: late.exception() or undo(late.result()))
        raise
    return result.result()


def _comes_true(wait: Callable[[float], bool], seconds: float) -> bool:
    deadline = time.monotonic() + seconds
    while not wait(min(max(deadline - time.monotonic(), 0), _LONGEST_CALL)):
        if time.monotonic() >= deadline:
            return False
    return True
