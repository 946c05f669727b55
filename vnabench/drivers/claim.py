"""One process at a time for each address, by a lock that the system lifts when the process ends.

filelock does not serve here: the file must be open to every user, and name its holder while locked.
"""

import errno
import hashlib
import os
import stat
import sys
import tempfile
import threading
import time
import weakref
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from vnabench.drivers.address import canonical_name, check_address, resource_name
from vnabench.errors import InstrumentError

# The holder's name fills the bytes before the locked one, which Windows lets nobody else read.
_NAME_BYTES = 400
_ATTEMPTS, _PAUSE = 5, 0.02
_FLAGS = os.O_RDWR | getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_BINARY", 0)


@dataclass
class _Lock:
    path: Path
    descriptor: int
    claims: int = 0


# By process as well, since a forked child inherits this table but not the locks.
_locks: dict[tuple[int, str], _Lock] = {}
_guard = threading.RLock()


class Claim:
    """Keeps other processes from an address until it is released. One process may hold several."""

    def __init__(self, address: str, visa_library: str | None = None) -> None:
        from vnabench.drivers.visa import without_alias

        check_address(address, visa_library)
        name = resource_name(address)
        key = os.getpid(), canonical_name(without_alias(name, visa_library))
        with _guard:
            if lock := _locks.get(key) or _acquire(key[1], name):
                lock.claims += 1
                _locks[key] = lock
        self.release = weakref.finalize(self, _release, key if lock else None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.release()


def _folder() -> Path:
    """Return a folder that all users share, whatever their own temporary folders are."""
    shared = os.environ.get("PUBLIC") if sys.platform == "win32" else "/tmp"
    return Path(shared if shared and os.access(shared, os.W_OK) else tempfile.gettempdir())


def _acquire(canonical: str, name: str) -> _Lock | None:
    """Take the lock. Where the system can give none, go without: that must not stop all work."""
    digest = hashlib.sha256(canonical.encode()).hexdigest()[:24]
    holder = None
    for _ in range(_ATTEMPTS):  # a holder may be just coming or going
        with suppress(OSError):
            path = _folder() / f"vnabench-{digest}.lock"
            descriptor, kept = _open(path), False
            try:
                if not _try_lock(descriptor):
                    holder = _read_holder(descriptor)
                elif os.path.samestat(os.fstat(descriptor), path.stat()):
                    kept = True
                    _write_holder(descriptor)
                    return _Lock(path, descriptor)
            finally:
                if not kept:
                    os.close(descriptor)
        time.sleep(_PAUSE)
    if holder is None:
        return None
    raise InstrumentError(
        f"{name} is in use by {holder or 'another process'} on this computer; "
        "wait for it to end, or stop it"
    )


def _open(path: Path) -> int:
    try:  # Linux refuses O_CREAT on another user's file in a shared folder
        descriptor = os.open(path, _FLAGS)
    except FileNotFoundError:
        descriptor = os.open(path, _FLAGS | os.O_CREAT | os.O_EXCL)
        if sys.platform != "win32":
            with suppress(OSError):
                os.fchmod(descriptor, 0o666)
    status = os.fstat(descriptor)
    if not stat.S_ISREG(status.st_mode) or status.st_nlink > 1:
        os.close(descriptor)
        raise FileExistsError(path)  # a link to some other file, which must not be written over
    return descriptor


def _try_lock(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(descriptor, _NAME_BYTES, os.SEEK_SET)
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EAGAIN):
            raise
        return False
    return True


def _write_holder(descriptor: int) -> None:
    program, *arguments = sys.orig_argv or [sys.executable]
    command = " ".join([Path(program).name, *arguments]).encode(errors="replace")
    with suppress(OSError):  # on a full disk the lock still holds
        os.lseek(descriptor, 0, os.SEEK_SET)
        os.write(descriptor, (b"%d %b" % (os.getpid(), command))[:_NAME_BYTES].ljust(_NAME_BYTES))


def _read_holder(descriptor: int) -> str:
    os.lseek(descriptor, 0, os.SEEK_SET)
    text = os.read(descriptor, _NAME_BYTES).decode(errors="ignore")
    process, _, command = "".join(c if c.isprintable() else " " for c in text).partition(" ")
    return process and f"process {process} ({command.strip()})"


def _release(key: tuple[int, str] | None) -> None:
    if key is None or key[0] != os.getpid():
        return
    with _guard:
        lock = _locks[key]
        lock.claims -= 1
        if lock.claims:
            return
        del _locks[key]
        # Nobody may lock a file that is about to go. Windows sees to that: it deletes no open file.
        if sys.platform == "win32":
            os.close(lock.descriptor)
        with suppress(OSError):
            lock.path.unlink()
        if sys.platform != "win32":
            os.close(lock.descriptor)
