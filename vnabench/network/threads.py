"""Two slices of a long sweep at a time. numpy lets other threads run while it computes."""

import mmap
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar, copy_context
from typing import TYPE_CHECKING, TypeVar

import numpy as np

if TYPE_CHECKING:
    from concurrent.futures import Future

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

# Each thread holds a slice's working arrays, so more would make memory depend on the computer.
THREADS = 2

_ROOM = 2**28
_nested = ContextVar("nested", default=False)


def in_threads(work: Callable[[_Item], _Result], items: Sequence[_Item]) -> Iterator[_Result]:
    """Yield `work(item)` for each item in order. No item's work may depend on another's."""
    if len(items) < 2 or _nested.get() or (os.cpu_count() or 1) < THREADS or not _has_room():
        yield from map(work, items)
        return
    from concurrent.futures import ThreadPoolExecutor

    def nested(item: _Item) -> _Result:
        _nested.set(True)
        # With its usual buffers, numpy copies broadcast operands to make its loops longer still.
        np.setbufsize(256)
        return work(item)

    started: deque[Future[_Result]] = deque()
    with ThreadPoolExecutor(THREADS) as pool:
        for item in items:
            # The context holds numpy's settings.
            try:
                started.append(pool.submit(copy_context().run, nested, item))
            except RuntimeError as error:  # there is no room for the thread's stack
                raise MemoryError from error
            if len(started) > THREADS:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()


def _has_room() -> bool:
    """One thread needs less memory. And OpenBLAS ends the process if a second finds too little."""
    try:
        mmap.mmap(-1, _ROOM).close()
    except OSError:
        return False
    return True
