"""One `run` or `resume` in a process of its own, with a mishap at a chosen moment."""

import errno
import multiprocessing
import os
import signal
import socket
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Literal

import vnabench as vb
from vnabench.formats.file_set import FileSet
from vnabench.procedures.events import DeviceDone, Event, SweepTaken

MISHAPS = ("kill", "Ctrl-C", "full disk")
KILL_IN_COMMIT = "kill in a commit"
_LONGEST_SILENCE = 120
_HEAVY = (
    "vnabench.procedures.api.measuring",
    "pyvisa_py.tcpip",
    "pandas",
    "plotly.offline",
    "jinja2",
)


@dataclass(frozen=True)
class Mishap:
    """Strikes after so many sweeps of a sitting, and so many more messages or writes to disk."""

    kind: str
    sweeps: int
    moments: int
    #: "renames" counts only those that commit result files, as its moments. "verdicts" counts
    #: devices in place of sweeps, and so strikes between two of them.
    counting: Literal["sweeps", "renames", "verdicts"] = "sweeps"


@dataclass(frozen=True)
class Sitting:
    config: Path
    folder: Path
    overrides: dict[str, Any]
    mishap: Mishap | None = None
    #: What only `run` takes, and what only `resume` takes.
    batch: dict[str, Any] = field(default_factory=dict)
    calibrate_only: bool = False
    repeat: tuple[str, ...] = ()

    def hold(
        self,
        operator: Callable[[str], str],
        hear_sweep: Callable[[str], None] = lambda name: None,
        hear_verdict: Callable[[str, str], None] = lambda serial, verdict: None,
    ) -> tuple[str, list[str]]:
        """Return how it ended ("done", "calibrated", a fault or a mishap), and its sweeps."""
        ours, theirs = _processes().Pipe()
        process = _processes().Process(target=_work, args=(self, theirs))
        process.start()
        theirs.close()
        taken, ending = [], "a crash"
        try:
            while ours.poll(_LONGEST_SILENCE):
                kind, text = ours.recv()
                if kind == "prompt":
                    ours.send(operator(text))
                elif kind == "sweep":
                    taken.append(text)
                    hear_sweep(text)
                elif kind == "verdict":
                    hear_verdict(*text)
                else:
                    ending = text
            ending = "a hang"
        except (EOFError, ConnectionError):
            pass
        finally:
            process.kill()
            process.join()
            ours.close()
        return ending, taken


@cache
def _processes() -> Any:
    """Start each process from one that has imported everything, where the system can."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    # Each process imports the main script again, and under pytest that imports pytest.
    context.set_forkserver_preload([*_HEAVY, *sys.modules.keys() & {"pytest"}])
    return context


class _Saboteur:
    """Counts the messages to instruments and the writes to disk of this process."""

    def __init__(self, mishap: Mishap, parent: Connection) -> None:
        self._kind, self._parent = mishap.kind, parent
        self._events, self._moments = mishap.sweeps, mishap.moments
        self._awaited = DeviceDone if mishap.counting == "verdicts" else SweepTaken
        self._committing = False
        FileSet.commit = self._watched(FileSet.commit)
        if mishap.counting == "renames":
            os.replace = self._counted_in_commits(os.replace)
        else:
            socket.socket.send = self._counted(socket.socket.send, writes=False)
            os.fsync = self._counted(os.fsync, writes=True)

    def hear(self, event: Event) -> None:
        self._events -= isinstance(event, self._awaited)

    def _watched(self, commit: Callable[[FileSet], None]) -> Callable[[FileSet], None]:
        def watched(files: FileSet) -> None:
            self._committing = True
            try:
                commit(files)
            finally:
                self._committing = False

        return watched

    def _counted_in_commits(self, replace: Callable[..., None]) -> Callable[..., None]:
        counted = self._counted(replace, writes=True)

        def chosen(source: Path, target: Path) -> None:
            # One rename fails, and those that take the commit back need no new room.
            counts = self._committing and source != target and self._moments >= 0
            (counted if counts else replace)(source, target)

        return chosen

    def _counted(self, function: Callable[..., Any], writes: bool) -> Callable[..., Any]:
        def counted(*arguments: Any) -> Any:
            if self._events <= 0:
                self._moments -= 1
                self._strike(writes)
            return function(*arguments)

        return counted

    def _strike(self, writes: bool) -> None:
        if self._kind == "full disk" and self._moments < 0 and writes:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        if self._kind == "Ctrl-C" and self._moments == -1:
            raise KeyboardInterrupt
        if self._kind == "kill" and self._moments == -1:
            self._parent.send(("end", KILL_IN_COMMIT if self._committing else "kill"))
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))


def _work(sitting: Sitting, parent: Connection) -> None:
    saboteur = sitting.mishap and _Saboteur(sitting.mishap, parent)

    def ask(text: str) -> str:
        parent.send(("prompt", text))
        return parent.recv()

    def listen(event: Event) -> None:
        if isinstance(event, SweepTaken):
            parent.send(("sweep", event.name))
        if isinstance(event, DeviceDone):
            parent.send(("verdict", (event.device.name, event.device.verdict)))
        if saboteur:
            saboteur.hear(event)

    options = {"yes": True, "overrides": sitting.overrides, "ask": ask, "on_event": listen}
    warnings.simplefilter("ignore", vb.VnabenchWarning)
    try:
        if (sitting.folder / "run.json").exists():
            result = vb.resume(sitting.folder, repeat=sitting.repeat, **options)
        else:
            options |= {"out": sitting.folder, "overrides": sitting.overrides | sitting.batch}
            result = vb.run(sitting.config, calibrate_only=sitting.calibrate_only, **options)
        ending = "calibrated" if result.state == "calibrated" else "done"
    except KeyboardInterrupt:
        ending = "Ctrl-C"
    except vb.InstrumentError:
        ending = "instrument fault"
    except vb.VnabenchError as error:
        ending = (
            "full disk" if os.strerror(errno.ENOSPC).lower() in str(error).lower() else f"'{error}'"
        )
    parent.send(("end", ending))
