"""What is connected to the test ports, and how the operator is told to connect it."""

from dataclasses import dataclass, field
from typing import Literal

from vnabench.errors import joined
from vnabench.network.standards import Standard


@dataclass(frozen=True)
class Part:
    """Something on the test ports."""

    role: Literal["standard", "device", "termination"]
    cables: tuple[tuple[int, int], ...]  # test port, and the part's own port on it
    name: str = ""  # of a standard or a load's adapter, or a device's serial number
    attempt: int = 1  # 2 and up for a retest
    port: int | None = None  # the device port of a termination, or of the sliding short
    loaded: tuple[int, ...] = ()  # the device's ports that are on their own loads
    slide: int = 0  # which position of a sliding load
    condition: str = ""  # whatever else the operator must see to, as in "with its lid off"
    standard: Standard | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Setup:
    """What is connected. Two setups are equal if their parts are."""

    parts: tuple[Part, ...]
    #: The analyser's own number of each test port. Empty where they are the cables of a switch.
    analyzer_ports: tuple[int, ...] = field(compare=False)

    @property
    def instruction(self) -> str:
        first = self.parts[0]
        match first.role:
            case "device":
                text = self._device(first)
            case "termination":
                way = f"through the adapter '{first.name}'" if first.name else "straight"
                text = f"Connect the load of device port {first.port} {way} to {self._end(1)}"
            case "standard":
                text = self._standard(first)
        return f"{text}, {first.condition}" if first.condition else text

    def _end(self, cable: int) -> str:
        own = self.analyzer_ports
        return f"analyser port {own[cable - 1]}" if own else f"cable {cable}"

    def _device(self, part: Part) -> str:
        ends = [f"port {port} to {self._end(cable)}" for cable, port in part.cables]
        if part.port is not None:
            ends.append(f"port {part.port} to the sliding short")
        if idle := part.loaded:
            own = "port {} to its own load" if len(idle) == 1 else "ports {} to their own loads"
            ends.append(own.format(joined(idle)))
        which = f"device '{part.name}'" if part.name else "the device"
        return f"Connect {which}: {', '.join(ends)}"

    def _standard(self, first: Part) -> str:
        ends = [self._end(cable) for part in self.parts for cable, _ in part.cables]
        if len(self.parts) > 1:
            return f"Connect a '{first.name}' to each of {joined(ends)}"
        if len(ends) > 1:
            return f"Connect '{first.name}' from {ends[0]} to {ends[1]}"
        if first.slide > 1:
            return f"Slide '{first.name}' on {ends[0]} to its position {first.slide}"
        return f"Connect '{first.name}' to {ends[0]}"
