"""A simulated Mini-Circuits RC switch box on its Telnet port."""

import re
from collections.abc import Iterable

from vnabench.errors import InputError
from vnabench.simulator.bench import Bench
from vnabench.simulator.faults import Fault
from vnabench.simulator.server import Connection
from vnabench.simulator.switches.base import SwitchTwin

_SERIAL = "12345678901"


class MiniCircuitsTwin(SwitchTwin):
    """The default model is larger than any real one, so that every setting can be simulated."""

    driver = "mini-circuits"

    def __init__(
        self, bench: Bench, faults: Iterable[Fault] = (), *, model: str = "RC-8SP6T-SIM"
    ) -> None:
        if not (match := re.fullmatch(r"\w+-([1-8])SP([D46])T(-\w+)?", model)):
            raise InputError(f"'{model}' is not a model such as RC-2SP6T-A12 or RC-4SPDT-A18")
        self.model, self._throws = model, match[2]
        super().__init__(bench, faults, dict.fromkeys("ABCDEFGH"[: int(match[1])], 2))

    def connected(self, connection: Connection) -> None:
        connection.send("\n")

    def handle_line(self, line: str, connection: Connection) -> None:
        if line:
            reply = self._run(line.upper(), connection)
            unknown = f"-99 Unrecognized Command. Model={self.model} SN={_SERIAL}"
            connection.send(f"\r\n{unknown if reply is None else reply}\n\r")

    def _run(self, command: str, connection: Connection) -> int | str | None:
        if command in (facts := {"MN?": f"MN={self.model}", "SN?": f"SN={_SERIAL}"}):
            return facts[command]
        if command == "FIRMWARE?":
            return "E3"
        if self._throws == "D":
            if command == "SWPORT?":
                return sum((port - 1) << bit for bit, port in enumerate(self.state.values()))
            match = re.fullmatch(r"SET([A-H])=([0-9])", command)
            return match and self._set(match[1], int(match[2]) + 1, 2, connection)
        if not (match := re.fullmatch(rf"SP{self._throws}T([A-H]):STATE(?:\?|:([0-9]))", command)):
            return None
        if match[2] is None:
            return self.state.get(match[1])
        return self._set(match[1], int(match[2]), int(self._throws), connection)

    def _set(self, name: str, port: int, highest: int, connection: Connection) -> int:
        return int(name in self.state and port <= highest and self.switch({name: port}, connection))
