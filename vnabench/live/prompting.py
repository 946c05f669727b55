"""A prompt, put to the page and to the terminal at once. The first answer counts."""

import secrets
import threading
import time

from vnabench.live.board import Board, Json
from vnabench.live.stopping import Stopper
from vnabench.live.terminal import Terminal, tell
from vnabench.live.wiring import describe_wiring
from vnabench.procedures.plan.prompts import Choice, Prompt

_POLL_SECONDS = 0.05
# A line at the terminal this soon after an answer, or another line, was meant for the last prompt.
_REACTION_SECONDS = 0.4
_FIELDS = {"serial": "Serial", "micrometer": "Reading"}
# A text that holds a driver's message is too long for a headline, and goes below this one.
_HEADLINES = {"overload": "Overload"}
_BUTTONS = {
    Choice.SKIP: "Skip",
    Choice.ERROR: "Give up on it",
    Choice.END: "End the batch",
    Choice.REPEAT: "Repeat",
}


class Prompter:
    def __init__(self, board: Board, terminal: Terminal, stopper: Stopper) -> None:
        self._board, self._terminal, self._stopper = board, terminal, stopper
        self._lock, self._answered = threading.Lock(), threading.Event()
        #: Names the prompt that waits for an answer.
        self._open: str | None = None
        self._answer, self._deaf_until = "", 0.0

    def ask(self, prompt: Prompt) -> str:
        self._answered.clear()
        self._open = name = secrets.token_hex(8)
        try:
            self._board.post(prompt=_describe(prompt, name))
            self._await_quiet_terminal()
            tell(f"Note: {prompt.remark}\n" * bool(prompt.remark) + f"\n{prompt} ", end="")
            while not self._answered.wait(_POLL_SECONDS):
                self._stopper.check()
                if (line := self._terminal.line()) is not None and self.answer(name, line):
                    return line
            self._terminal.forget()
            tell(f"{self._answer} (on the page)".lstrip())
            return self._answer
        finally:
            self._open, self._deaf_until = None, time.monotonic() + _REACTION_SECONDS
            self._board.post(prompt=None)

    def _await_quiet_terminal(self) -> None:
        """Drop whole lines only: the tail of a serial number must not pass for one."""
        while self._terminal.is_there():
            if (line := self._terminal.line()) is not None:
                self._deaf_until = time.monotonic() + _REACTION_SECONDS
                if line.strip():
                    tell(f"Note: '{line.strip()}' was not taken: nothing was being asked.")
            elif time.monotonic() >= self._deaf_until or self._answered.wait(_POLL_SECONDS):
                return
            self._stopper.check()

    def answer(self, name: str, text: str) -> bool:
        """Take an answer, from any thread, if the prompt of this name still waits for one."""
        with self._lock:
            if name != self._open:
                return False
            self._open, self._answer = None, text
            self._answered.set()
            return True


def _describe(prompt: Prompt, name: str) -> Json:
    return {
        "id": name,
        "headline": _HEADLINES.get(prompt.kind),
        "text": prompt.text,
        "remark": prompt.remark,
        "field": _FIELDS.get(prompt.kind),
        "buttons": [[_BUTTONS[x], x.words[0]] for x in prompt.choices if x in _BUTTONS],
        "wiring": prompt.setup and describe_wiring(prompt.setup),
    }
