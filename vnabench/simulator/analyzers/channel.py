"""A channel of a simulated analyser: its traces, and the data that its sweeps leave behind."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from vnabench.network.arrays import Complex, Real
from vnabench.simulator.scpi import ScpiError


class Quantity(NamedTuple):
    """A wave, or a ratio of two, while `source` drives. A wave is written as "a1" or "b2"."""

    top: str
    bottom: str | None
    source: int
    #: An S-parameter, to which corrections apply.
    scattering: bool = False

    @property
    def ports(self) -> set[int]:
        return {self.source, *(int(wave[1:]) for wave in (self.top, self.bottom) if wave)}


def s_parameter(text: str) -> Quantity | None:
    """Read "S21" or "S2_1"."""
    match = re.fullmatch(r"S(\d)_?(\d)", text.strip().upper())
    return match and Quantity(f"b{match[1]}", f"a{match[2]}", int(match[2]), scattering=True)


@dataclass
class Trace:
    spelling: str
    quantity: Quantity
    name: str = ""
    display: str = "MLOG"
    #: The window, and the place in it, of a named trace that is shown.
    place: tuple[int, int] | None = None


@dataclass
class Readings:
    """Waves (F, receiver, source), and the same sweep as the colleague's calibration shows it."""

    a: Complex
    b: Complex
    corrected: Complex | None = None

    def value(self, quantity: Quantity) -> Complex:
        def wave(name: str) -> Complex:
            waves = self.a if name[0] == "a" else self.b
            return waves[:, int(name[1:]) - 1, quantity.source - 1]

        with np.errstate(all="ignore"):
            return wave(quantity.top) / (wave(quantity.bottom) if quantity.bottom else 1)

    def take_in(self, new: "Readings", sources: list[int], weight: float) -> None:
        """Move the columns of the driven ports towards a new sweep; all the way at weight 1."""

        def blend(old: Complex, fresh: Complex) -> Complex:
            columns = [source - 1 for source in sources]
            kept = 0 if weight == 1 else (1 - weight) * old[:, :, columns]
            result = old.copy()
            result[:, :, columns] = kept + weight * fresh[:, :, columns]
            return result

        self.a, self.b = blend(self.a, new.a), blend(self.b, new.b)
        if self.corrected is None or new.corrected is None:
            self.corrected = new.corrected
        else:
            self.corrected = blend(self.corrected, new.corrected)


@dataclass
class RunningSweep:
    """A sweep under way. Its readings show only once it is over."""

    readings: Readings | None
    sources: list[int]
    passes: int
    due: float
    #: Whether `*OPC?` waits for it.
    awaited: bool
    polled: bool = False


@dataclass
class Channel:
    number: int
    traces: dict[int, Trace] = field(default_factory=dict)
    selected: int | None = None
    memory: Readings | None = None
    #: How many passes the running average holds.
    averaged: int = 0
    #: How many passes wait for a trigger.
    armed: int = 0
    sweep: RunningSweep | None = None
    #: When a client last set it sweeping freely, or anew; None if none has.
    since: float | None = None
    #: Whether a free-running sweep has ended since then. It is taken only if someone reads it.
    swept_freely: bool = False
    #: The frequencies that its calibration was made on; None if it holds for any.
    calibrated_on: Real | None = None

    def trace(self, number: int | None = None) -> Trace:
        """Return a trace by its number, or the selected one."""
        if (number := self.selected if number is None else number) is None:
            raise ScpiError(-227, "CALC measurement selection set to none")
        if (trace := self.traces.get(number)) is None:
            raise ScpiError(-224, "Requested trace not found")
        return trace


RECTANGULAR = (
    *("MLOGarithmic", "MLINear", "PHASe", "UPHase", "PPHase"),
    *("GDELay", "SWR", "REAL", "IMAGinary"),
)
CIRCULAR = (
    *("POLar", "SMITh", "SADMittance", "SCOMplex", "COMPlex"),
    *("SLINear", "SLOGarithmic", "PLINear", "PLOGarithmic"),
)


def formatted(s: Complex, f: Real, display: str) -> tuple[Real, Real | None]:
    """Return what a display format shows: one number for each point, or two on a round chart."""
    with np.errstate(all="ignore"):
        size, degrees = np.abs(s), np.angle(s, deg=True)
        decibels, unwrapped = 20 * np.log10(size), np.unwrap(degrees, period=360)
        slope = np.gradient(unwrapped) / np.gradient(f) if f.size > 1 else np.zeros(1)
        shown: dict[str, tuple[Real, Real | None]] = {
            "MLOG": (decibels, None),
            "MLIN": (size, None),
            "PHAS": (degrees, None),
            "UPH": (unwrapped, None),
            "PPH": (degrees % 360, None),
            "GDEL": (-slope / 360, None),
            "SWR": ((1 + size) / (1 - size), None),
            "REAL": (s.real, None),
            "IMAG": (s.imag, None),
            **dict.fromkeys(("SLIN", "PLIN"), (size, degrees)),
            **dict.fromkeys(("SLOG", "PLOG"), (decibels, degrees)),
        }
    return shown.get(display, (s.real, s.imag))
