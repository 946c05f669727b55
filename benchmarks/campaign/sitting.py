"""One `run` or `resume` in a process of its own, with a mishap at a chosen moment."""

import errno
import multiprocessing
import os
import signal
import socket
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import vnabench as vb
from vnabench.procedures.events import Event, SweepTaken

MISHAPS = ("kill", "Ctrl-C", "full disk")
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


@dataclass(frozen=True)
class Sitting:
    config: Path
    folder: Path
    overrides: dict[str, Any]
    mishap: Mishap | None = None

    def hold(self, operator: Callable[[str], str]) -> tuple[str, list[str]]:
        """Return how it ended ("done", "instrument fault" or a mishap), and the sweeps it took."""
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
        self.sweeps, self._moments = mishap.sweeps, mishap.moments
        socket.socket.send = self._counted(socket.socket.send, writes=False)
        os.fsync = self._counted(os.fsync, writes=True)

    def _counted(self, function: Callable[..., Any], writes: bool) -> Callable[..., Any]:
        def counted(*arguments: Any) -> Any:
            if self.sweeps <= 0:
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
            self._parent.send(("end", "kill"))
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))


def _work(sitting: Sitting, parent: Connection) -> None:
    saboteur = sitting.mishap and _Saboteur(sitting.mishap, parent)

    def ask(text: str) -> str:
        parent.send(("prompt", text))
        return parent.recv()

    def listen(event: Event) -> None:
        if isinstance(event, SweepTaken):
            parent.send(("sweep", event.name))
            if saboteur:
                saboteur.sweeps -= 1

    options = {"yes": True, "overrides": sitting.overrides, "ask": ask, "on_event": listen}
    warnings.simplefilter("ignore", vb.VnabenchWarning)
    try:
        if (sitting.folder / "run.json").exists():
            vb.resume(sitting.folder, **options)
        else:
            vb.run(sitting.config, out=sitting.folder, **options)
        ending = "done"
    except KeyboardInterrupt:
        ending = "Ctrl-C"
    except vb.InstrumentError:
        ending = "instrument fault"
    except vb.VnabenchError as error:
        ending = (
            "full disk" if os.strerror(errno.ENOSPC).lower() in str(error).lower() else f"'{error}'"
        )
    parent.send(("end", ending))
