"""Refusing a file that will not fit in memory, before the system has to."""

import math
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path, PurePosixPath

from vnabench.errors import FileError

# Below this it is not worth asking the system.
_SURELY_FITS = 2**24
_TOO_LARGE = "the file is too large for the memory that is free"
_REMEDY = "split it, save fewer points, or use a computer with more memory"


def check_memory(path: str | PathLike[str], needed: float) -> None:
    """Refuse a file that needs so many bytes. A container kills a process that merely tries."""
    if needed > _SURELY_FITS and needed > (free := free_memory()):
        sizes = f"it needs about {needed / 2**20:.0f} MiB, and there are {max(free, 0) / 2**20:.0f}"
        raise FileError(path, f"{_TOO_LARGE} ({sizes}); {_REMEDY}")


@contextmanager
def refusing_too_large(path: str | PathLike[str]) -> Iterator[None]:
    """Name the file if memory runs out after all."""
    try:
        yield
    except MemoryError:
        raise FileError(path, f"{_TOO_LARGE}; {_REMEDY}") from None


def free_memory() -> float:
    """Return the bytes that this process can still take, or infinity if the system does not say."""
    if sys.platform == "win32":
        return _free_on_windows()
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    cap_left = math.inf if cap == resource.RLIM_INFINITY else cap - _own("VmSize")
    return min(cap_left, free_on_linux(Path("/")))


def free_on_linux(root: Path) -> float:
    """Return the least of the machine's free memory and what each enclosing cgroup leaves."""
    machine = _text(root / "proc/meminfo")
    free = [(_field(machine, "MemAvailable") + _field(machine, "SwapFree")) * 1024 or math.inf]
    groups = re.findall(r"^\d+:(memory)?:/(.*)", _text(root / "proc/self/cgroup"), re.M)
    for version_1, name in groups:
        # Within a container the named group may be mounted as the root.
        for group in (PurePosixPath(name), *PurePosixPath(name).parents):
            folder = root / "sys/fs/cgroup" / version_1 / group
            limit = _text(folder / ("memory.limit_in_bytes" if version_1 else "memory.max")).strip()
            if limit.isdigit():
                used = _field(_text(folder / "memory.stat"), "total_rss" if version_1 else "anon")
                free.append(int(limit) - used)
    return min(free)


def _own(name: str) -> int:
    return _field(_text(Path("/proc/self/status")), name) * 1024


def _field(text: str, name: str) -> int:
    found = re.search(rf"^{name}:?\s+(\d+)", text, re.M)
    return int(found[1]) if found else 0


def _text(file: Path) -> str:
    try:
        return file.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


if sys.platform == "win32":

    def _free_on_windows() -> float:
        """A job object's limit is ignored: beyond it Windows refuses memory, but kills nothing."""
        import ctypes

        # MEMORYSTATUSEX: its length, then physical, committable and virtual bytes, total and free.
        status = (ctypes.c_uint64 * 8)(64)
        if not ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            return math.inf
        return float(min(status[4], status[6]))
