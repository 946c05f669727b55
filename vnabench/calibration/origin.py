"""How a calibration was made, as far as a run that reuses it must know."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Real
from vnabench.network.standards import Standard


class Definition(NamedTuple):
    """A standard's S matrices at a few frequencies: enough to know it under another name."""

    name: str
    f: Real
    s: Complex

    @classmethod
    def of(cls, standard: Standard, f: Real) -> "Definition":
        few = f[np.unique(np.linspace(0, f.size - 1, 7).astype(int))]
        return cls(standard.name, few, standard.network(few).s)

    def matches(self, standard: Standard) -> bool:
        try:
            s = standard.network(self.f).s
        except InputError:  # it is defined for other frequencies
            return False
        either_way = (s, s[:, ::-1, ::-1]) if s.shape == self.s.shape else ()
        return any(np.allclose(x, self.s, rtol=0, atol=1e-6) for x in either_way)


@dataclass(frozen=True, eq=False)
class Origin:
    """What is not known is None. `power` is in dBm, and `if_bandwidth` in Hz."""

    time: datetime | None = None
    power: float | None = None
    if_bandwidth: float | None = None
    standards: tuple[Definition, ...] = ()
    #: The sources of error that its method named.
    error_sources: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        return {
            "time": self.time and self.time.isoformat(),
            "power": self.power,
            "if_bandwidth": self.if_bandwidth,
            "standards": [
                {"name": name, "f": f.tolist(), "re": s.real.tolist(), "im": s.imag.tolist()}
                for name, f, s in self.standards
            ],
            "error_sources": list(self.error_sources),
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Origin":
        """Read an origin. Other keys are passed over, so an analyser's settings serve too."""
        power, bandwidth = (data.get(key) for key in ("power", "if_bandwidth"))
        return cls(
            None if data.get("time") is None else moment(data["time"]),
            None if power is None else float(power),
            None if bandwidth is None else float(bandwidth),
            tuple(map(_definition, data.get("standards", ()))),
            tuple(map(str, data.get("error_sources", ()))),
        )


def moment(text: str) -> datetime:
    return datetime.fromisoformat(text).astimezone(UTC)


def _definition(data: dict[str, Any]) -> Definition:
    f, real, imaginary = (np.array(data[key], float) for key in ("f", "re", "im"))
    return Definition(str(data["name"]), f, real + 1j * imaginary)
