"""A simulated supply, or any other instrument that is set to a number or reads one."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from vnabench.simulator.bench import Bench
from vnabench.simulator.faults import Fault
from vnabench.simulator.server import Connection, Twin

_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"


@dataclass(frozen=True)
class Commands:
    """The instrument's language. `setting` has "{value}" where the number stands."""

    setting: str | None = None
    queries: Collection[str] = ()
    on: Collection[str] = ()
    off: Collection[str] = ()


class ControlTwin(Twin):
    """The bench feels its value, or zero while it is off. A "stall" ignores a new value."""

    driver = "control"
    fault_kinds = ("drop", "late", "stall")

    def __init__(
        self,
        bench: Bench,
        faults: Iterable[Fault] = (),
        *,
        name: str,
        commands: Commands,
        value: float = 0.0,
    ) -> None:
        super().__init__(bench, faults)
        self.name, self.value, self.is_on = name, value, not commands.on
        self._commands = commands
        pattern = _NUMBER.join(map(re.escape, (commands.setting or "").split("{value}")))
        self._setting = re.compile(pattern) if commands.setting else None
        self._show()

    def handle_line(self, line: str, connection: Connection) -> None:
        commands, match = self._commands, self._setting and self._setting.fullmatch(line)
        # A sensor has only its readings to go wrong.
        faults = self.next_faults() if match or self._setting is None else set()
        if "drop" in faults:
            connection.drop()
        if "late" in faults:
            connection.hold_back()
        if match:
            self.value = self.value if "stall" in faults else float(match[1])
        elif line in commands.on or line in commands.off:
            self.is_on = line in commands.on or not commands.on
        self._show()
        if line in commands.queries:
            connection.send(f"{self.value:+.11E}\n")
        elif "?" in line:
            connection.send("1\n")

    def _show(self) -> None:
        self.bench.controls[self.name] = self.value if self.is_on else 0.0
