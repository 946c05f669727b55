"""The live page as a run's front end."""

import threading
import time
import webbrowser
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Self

from vnabench.errors import InputError
from vnabench.live.board import Board
from vnabench.live.prompting import Prompter
from vnabench.live.server import Server
from vnabench.live.stopping import Stopper
from vnabench.live.terminal import Terminal, tell
from vnabench.live.view import View
from vnabench.procedures.export.ledger import Ledger
from vnabench.procedures.plan.events import Event, Listener, Notice, Started, StepBegan
from vnabench.procedures.plan.prompts import Choice, Prompt
from vnabench.procedures.plan.results import DeviceResult

_POLL_SECONDS = 0.02
# What a browser is given to start in, by a run that would otherwise be over too soon.
_OPENING_SECONDS = 5.0
# A simulator that takes no time is slowed for whoever watches: for each step, and at most in all.
_STEP_SECONDS, _SHOW_SECONDS = 0.3, 12.0
_TUNING_KEYS = "Tuning. Type s and Enter to save the present sweep, or q and Enter to stop."


class LivePage:
    """Shows one run in the browser: `with LivePage() as page: run(config, frontend=page)`.

    `on_event` hears the run's events too. Without `browser`, the address is only printed.
    """

    can_ask = has_a_person = True

    def __init__(self, on_event: Listener | None = None, *, browser: bool = True) -> None:
        self._listener, self._browser = on_event, browser
        self._board, self._terminal, self._stopper = Board(), Terminal(), Stopper()
        self._view = View(self._board)
        self._prompter = Prompter(self._board, self._terminal, self._stopper)
        self._serving: Server | None = None
        self._opened: float | None = None
        self._used = self._followed = self._rehearses = self._tunes = False
        self._step_seconds, self._show_seconds = _STEP_SECONDS, _SHOW_SECONDS
        self._to_save: list[str] = []

    def __enter__(self) -> Self:
        if self._used:
            raise InputError("a LivePage shows one run; make another")
        actions = {"answer": self._prompter.answer, "stop": self._stop, "save": self._save}
        self._used, self._serving = True, Server(self._board, actions)
        self._stopper.open()
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        server, self._serving = self._server, None
        with ExitStack() as closing:
            closing.callback(server.close)
            self._stopper.close()
            self._view.end(error)
            while self._awaits_browser(server) and not isinstance(error, KeyboardInterrupt):
                time.sleep(_POLL_SECONDS)

    @property
    def address(self) -> str:
        """The whole address, with its token."""
        return self._server.address

    @property
    def hears(self) -> bool:
        """A tab may be closed, so only a listener is sure to get a notice."""
        return self._listener is not None

    def follow(self, ledger: Ledger) -> None:
        if self._followed:
            raise InputError("a LivePage shows one run; make another")
        self._followed = True
        self._rehearses = ledger.folder.simulated and not ledger.job.config.simulate.realtime
        self._view.follow(ledger)
        self._open()
        self._stopper.busy = True  # a stage may be homed next

    def ask(self, prompt: Prompt) -> str:
        self._stopper.busy = False
        self._open()
        self._go_on()
        if prompt.kind == "serial":  # a resumed batch may ask this before its first step
            with self._harmlessly():
                self._view.recall_earlier()
        # Someone who answers sets the pace.
        self._rehearses = False
        answer = self._prompter.ask(prompt)
        if prompt.kind in ("connect", "control"):
            self._view.outdate()
        self._stopper.busy = prompt.kind == "start"  # a stage may be homed next
        return answer

    def notify(self, event: Event) -> None:
        # A notice may come in the middle of a step. Any other event ends the last.
        busy, self._stopper.busy = self._stopper.busy and isinstance(event, Notice), False
        if isinstance(event, StepBegan):
            if self._tunes:
                return  # saving a sweep takes no step at the bench
            self._go_on()
            # Before a connection the controls go off, which nothing may cut short.
            busy = event.setup is None
        if self._listener is not None:
            self._listener(event)
        with self._harmlessly():
            self._view.tell(event)
        if self._rehearses:
            self._set_the_pace(event)
        self._stopper.busy = busy

    def pause(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        self._stopper.check()
        while (left := end - time.monotonic()) > 0:
            time.sleep(min(left, _POLL_SECONDS))
            self._stopper.check()

    @contextmanager
    def sweeping(self) -> Iterator[None]:
        self._stopper.check()
        self._stopper.busy = True
        try:
            yield
        finally:
            self._stopper.busy = False

    def show(self, preview: DeviceResult) -> None:
        if not self._tunes:
            # Ctrl-C is the usual way out of tuning, and must not cost the sweep being saved.
            self._tunes = self._stopper.defers_ctrl_c = True
            self._terminal.forget()
            tell(_TUNING_KEYS if self._terminal.is_there() else "Tuning.")
        with self._harmlessly():
            self._view.preview(preview)

    def wish_to_save(self) -> str | None:
        if (line := self._terminal.line()) is not None:
            word, _, name = line.strip().partition(" ")
            if word.casefold() in ("s", "save"):
                self._save("", name)
            elif word.casefold() in (*Choice.STOP.words, *Choice.END.words):
                self._stop("", "")
            else:
                tell(_TUNING_KEYS)
        return self._to_save.pop(0) if self._to_save else None

    @property
    def _server(self) -> Server:
        if self._serving is None:
            raise InputError("a LivePage is served only inside 'with LivePage() as page:'")
        return self._serving

    def _open(self) -> None:
        """Open the browser. This is done late, so that a faulty configuration opens none."""
        if self._opened is None:
            tell(f"Live page: {self.address}")
            self._opened = time.monotonic()
            if self._browser:
                # Some browsers return only once they are closed.
                threading.Thread(target=_browse, args=[self.address], daemon=True).start()

    def _awaits_browser(self, server: Server) -> bool:
        if self._opened is None or not self._browser or server.seen:
            return False
        return server.watched or time.monotonic() < self._opened + _OPENING_SECONDS

    def _set_the_pace(self, event: Event) -> None:
        if isinstance(event, Started):
            self._step_seconds = min(_STEP_SECONDS, _SHOW_SECONDS / (2 * event.total + 1))
        elif isinstance(event, StepBegan) and not event.prompted:
            while self._awaits_browser(self._server):
                self.pause(_POLL_SECONDS)
            if self._server.watched and self._show_seconds > 0:
                self._show_seconds -= self._step_seconds
                self.pause(self._step_seconds)

    def _go_on(self) -> None:
        was_stopping = self._stopper.stopping
        self._stopper.go_on()
        if was_stopping:
            self._board.post(stopping=self._stopper.stopping)

    @contextmanager
    def _harmlessly(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # no picture is worth a measurement
            self._view.tell(Notice(f"The page could not show the latest sweep: {error!r}."))
            self._board.post(charts=[], shown=None)

    def _stop(self, prompt: str, text: str) -> bool:
        """A stop is taken whichever prompt the page was showing."""
        self._board.post(stopping=True)
        self._stopper.request()
        return True

    def _save(self, prompt: str, name: str) -> bool:
        # Twice within one sweep is a doubled key.
        if taken := self._tunes and not self._stopper.stopping and not self._to_save:
            self._to_save.append(name.strip())
        return taken


def _browse(address: str) -> None:
    with suppress(webbrowser.Error, OSError):  # the address has been printed
        webbrowser.open(address)
