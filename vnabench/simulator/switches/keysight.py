"""A simulated Keysight switch driver."""

import re
from collections.abc import Iterable

from vnabench.simulator.bench import Bench
from vnabench.simulator.faults import Fault
from vnabench.simulator.scpi import Call, Interpreter, ScpiError
from vnabench.simulator.server import Connection
from vnabench.simulator.switches.base import SwitchTwin

_CHANNELS = [
    *(bank + line for bank in (100, 200) for line in range(1, 11)),
    *(bank + 10 * row + n for bank in (1100, 1200) for row in range(8) for n in range(1, 9)),
]


class KeysightSwitchTwin(SwitchTwin):
    """It has the channels of an 11713C and of an L4490A, so that both can be simulated."""

    driver = "keysight-switch"

    _connection: Connection

    def __init__(self, bench: Bench, faults: Iterable[Fault] = ()) -> None:
        super().__init__(bench, faults, {str(n): int(n == 110) for n in _CHANNELS})
        self._scpi = scpi = Interpreter()
        scpi.add("*IDN?", lambda _: "Agilent Technologies,L4490A,MY00000001,2.43-2.43-0.00-0.00")
        scpi.add("*OPC?", lambda _: "+1")
        scpi.add("[ROUTe]:CLOSe", lambda call: self._set(call, 1))
        scpi.add("[ROUTe]:OPEN", lambda call: self._set(call, 0))
        scpi.add("[ROUTe]:CLOSe?", lambda call: self._tell(call, 1))
        scpi.add("[ROUTe]:OPEN?", lambda call: self._tell(call, 0))
        scpi.report(ScpiError(-113))  # left by whoever came before

    def handle_line(self, line: str, connection: Connection) -> None:
        self._connection = connection
        connection.send(self._scpi.execute(line))

    def _set(self, call: Call, position: int) -> None:
        if not self.switch(dict.fromkeys(self._channels(call), position), self._connection):
            raise ScpiError(-240)

    def _tell(self, call: Call, position: int) -> str:
        return ",".join(f"{self.state[name] == position:d}" for name in self._channels(call))

    def _channels(self, call: Call) -> list[str]:
        text = call.argument().replace(" ", "")
        if not re.fullmatch(r"\(@\d{1,4}(:\d{1,4})?(,\d{1,4}(:\d{1,4})?)*\)", text):
            raise ScpiError(-102)
        names = []
        for item in text[2:-1].split(","):
            ends = item.split(":")
            if not set(ends) <= self.state.keys():
                raise ScpiError(-222)
            names += [str(n) for n in _CHANNELS if int(ends[0]) <= n <= int(ends[-1])]
        return names
