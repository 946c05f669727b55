"""The person at the bench, or the simulator in that role."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from vnabench.formats.text import excerpt
from vnabench.procedures.plan.acquisition import Setting
from vnabench.procedures.plan.prompts import Choice, Frontend, Prompt
from vnabench.procedures.plan.setup import Setup

_ANYWHERE = (Choice.REPEAT, Choice.STOP)


class RepeatRequest(Exception):
    """The operator wants the last step taken again."""


@dataclass(frozen=True)
class Operator:
    """Only an operator who is `present` is asked. The functions are the simulator's hands."""

    frontend: Frontend
    present: bool = False
    attach: Callable[[Setup], None] = lambda setup: None
    turn: Callable[[float], None] = lambda reading: None
    feel: Callable[[str, float], None] = lambda name, value: None
    scanner: Callable[[], str] | None = None

    def confirm(self, statement: str) -> None:
        text = f"{statement}\nPress Enter to start"
        self._choose(Prompt("start", text, (Choice.DONE, Choice.STOP)))

    def connect(self, setup: Setup, *, may_pass_over: bool) -> Choice:
        """Return DONE, or for a device that may be passed over also SKIP or END."""
        choices = (Choice.DONE, *(Choice.SKIP, Choice.END) * may_pass_over, *_ANYWHERE)
        text = f"{setup.instruction}.\nPress Enter when done"
        return self._choose(Prompt("connect", text, choices, setup))

    def set_micrometer(self, message: str, wanted: float) -> str:
        """The prompt of a manual stage."""
        typed = self._answer(Prompt("micrometer", message, _ANYWHERE)) if self.present else ""
        self.turn(wanted)
        return typed

    def set_control(self, name: str, setting: Setting) -> None:
        text = f"Set {name} to {setting}.\nPress Enter when done"
        self._choose(Prompt("control", text, (Choice.DONE, *_ANYWHERE)))

    def scan(self) -> str | None:
        """Return the next serial number, or None if the batch is to end."""
        prompt = Prompt("serial", "Scan or type the next serial number", (Choice.END, *_ANYWHERE))
        while True:
            typed = self.scanner() if self.scanner else self._answer(prompt)
            if prompt.choice(typed) is Choice.END:
                return None
            # An answer that was meant for another prompt must not become a device.
            if not any(typed.casefold() in x.words for x in (Choice.DONE, Choice.SKIP)):
                return typed
            remark = f"'{typed}' is not taken for a serial." if typed else "Nothing was entered."
            prompt = replace(prompt, remark=remark)

    def handle_overload(self, serial: str, cause: str) -> Choice:
        """Return DONE to try again, ERROR to go on without the device, or STOP."""
        text = f"Overload with '{serial}' connected: {cause}.\nPress Enter to sweep it again"
        try:
            return self._choose(Prompt("overload", text, (Choice.DONE, Choice.ERROR, Choice.STOP)))
        except KeyboardInterrupt:
            return Choice.STOP

    def wait_for_file(self, path: object) -> None:
        text = f"{path} is read-only or open in another program.\nPress Enter when it is free"
        self._choose(Prompt("file", text, (Choice.DONE, Choice.STOP)))

    def _choose(self, prompt: Prompt) -> Choice:
        if not self.present:
            return Choice.DONE
        while (choice := prompt.choice(typed := self._answer(prompt))) is None:
            prompt = replace(prompt, remark=f"'{excerpt(typed)}' is not an answer here.")
        return choice

    def _answer(self, prompt: Prompt) -> str:
        typed = self.frontend.ask(prompt).strip()
        if prompt.choice(typed) is Choice.REPEAT:
            raise RepeatRequest
        if prompt.choice(typed) is Choice.STOP:
            raise KeyboardInterrupt
        return typed
