"""HP 8753 and the 8719, 8720 and 8722, whose mnemonics are older than SCPI."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from vnabench.drivers.analyzers.base import Analyzer
from vnabench.drivers.analyzers.correction import CalibrationType, Correction, Kind
from vnabench.drivers.analyzers.replies import (
    NUMBER,
    found_sweep,
    numbers,
    paired,
    saved_state,
    tells_of_overload,
)
from vnabench.drivers.analyzers.segments import Segment
from vnabench.drivers.analyzers.settings import SweepSettings
from vnabench.drivers.instrument import Identity
from vnabench.drivers.transport import shown
from vnabench.errors import InputError, OverloadError
from vnabench.findings import warn
from vnabench.network.arrays import Complex, Real

T = TypeVar("T")

_QUEUE_LENGTH = 20
_RECALL_SECONDS = 20.0
_LEARN_STRING = "learn string"
_SETTINGS = ("STAR", "STOP", "POIN", "IFBW", "POWE", "AVERO", "AVERFACT", "CORR")
_STATE = {_LEARN_STRING: r"(?:[0-9a-f]{2}){0,65535}", **dict.fromkeys(_SETTINGS, NUMBER)}
_CALIBRATIONS: dict[str, tuple[str, Kind, tuple[int, ...]]] = {
    "CALIFUL2": ("full 2-port", "full", (1, 2)),
    "CALITRL2": ("TRL 2-port", "full", (1, 2)),
    "CALIS111": ("S11 1-port", "full", (1,)),
    "CALIS221": ("S22 1-port", "full", (2,)),
    "CALIONE": ("one-path 2-port", "one-path", (1, 2)),
    "CALIRESP": ("response", "response", ()),
    "CALIRAI": ("response and isolation", "response", ()),
}
_TYPES = {"linear": "LINFREQ", "log": "LOGFREQ"}
# Under two octaves it falls back to a linear sweep.
_LEAST_LOG_RATIO = 4


def _stimulus(start: float, stop: float, points: float, bandwidth: float, power: float) -> str:
    return (
        f"STAR {start:.0f} HZ;STOP {stop:.0f} HZ;POIN {points:.0f};"
        f"IFBW {bandwidth:.0f};POWE {power:.2f};"
    )


class Hp8753(Analyzer):
    """Each S parameter takes a sweep of its own, on the active channel."""

    driver = "hp-8753"
    default_timeout = 10.0
    has_correction = has_output_switch = _drives_singly = True
    frequency_range = (10e3, 40.05e9)

    # Only some models have 21 and 26.
    _point_counts = (3, 11, 51, 101, 201, 401, 801, 1601)
    _most_averages = 999

    def __init__(self, address: str, **options: Any) -> None:
        self._found: dict[str, str] = {}
        self._absent: set[str] = set()
        self._held = False
        self._sweep_seconds = 0.0
        self._type = "LINFREQ"
        self._retuned = False
        super().__init__(address, **options)

    @classmethod
    def recognizes(cls, identity: Identity) -> bool:
        maker = re.match(r"HEWLETT|AGILENT", identity.maker, re.IGNORECASE)
        return bool(maker and re.match(r"87(53|19|20|22)", identity.model))

    @property
    def correction_switched_off(self) -> bool:
        return not self._corrected and bool(float(self._found.get("CORR", 0)))

    def found_state(self) -> dict[str, str]:
        return dict(self._found)

    def inherit_state(self, found: Mapping[str, str]) -> None:
        if found:
            saved = saved_state(found, _STATE, self.driver)
            if self._repeat(
                lambda: self._optional("HOLD", 1) and (self._corrected or not self._number("CORR"))
            ):
                self._found = saved

    def _identify(self) -> Identity:
        reply = self._link.query("OUTPIDEN;")  # the early models have no *IDN?
        fields = [field.strip() for field in reply.split(",")]
        if len(fields) != 4 or not reply.isprintable():
            raise self._link.error(f"'{shown(reply)}' is not an instrument's identity")
        return Identity(*fields)

    def _own_settings(self) -> SweepSettings:
        own = (float(self._found.get(name) or self._number(name)) for name in _SETTINGS[:3])
        return found_sweep(*own)

    def _resume(self) -> None:
        self._held = False

    def _restore(self) -> None:
        lost = self._found and not self._recall() and float(self._found["CORR"])
        if lost:
            self._link.write("CORR1;")
            lost = not self._number("CORR")
        if self._source_off:
            self._link.write("POWT1;")
            if not self._number("POWT"):
                raise self._fault("its source does not go off")
        if lost:
            raise self._fault("its correction does not come on again; recall the calibration")

    def _sweeps_log(self, settings: SweepSettings) -> bool:
        wide = settings.stop >= _LEAST_LOG_RATIO * settings.start
        return wide and settings.points in self._allowed_counts()

    def _interpolates(self) -> bool:
        return bool(self._optional("CORI", 0) and self._optional("LINFREQ", 0))

    def _read_own_sweep(self) -> tuple[Real, int]:
        averages = round(self._number("AVERFACT")) if self._number("AVERO") else 1
        if not any(self._optional(name, 0) for name in ("LINFREQ", "LOGFREQ", "LISFREQ")):
            raise InputError(
                f"the {self.identity.model} does not sweep over frequency; choose a linear, log or "
                "list sweep there"
            )
        return self._listed_axis(round(self._number("POIN"))), max(averages, 1)

    def _read_correction(self, ports: tuple[int, ...]) -> Correction:
        names = (name for name in _CALIBRATIONS if self._optional(name, 0))
        types = (CalibrationType(*_CALIBRATIONS[name]),) if (name := next(names, None)) else ()
        # With interpolation off, correction stays on only for the sweep that was calibrated.
        interpolated = None if self._optional("CORI", 1) else False
        return Correction(
            bool(self._number("CORR")),
            types,
            interpolated,
            additions=("port extension",) * bool(self._optional("PORE", 0)),
            z0=(self._optional("SETZ", 50),),
        )

    def _read_screen(self, ports: tuple[int, ...]) -> tuple[Real, Complex, Correction]:
        if len(ports) > 1 or not self._number(f"S{ports[0]}{ports[0]}"):
            raise InputError(
                f"the {self.identity.model} holds only the parameter that it shows; show the "
                "reflection of one port and ask for that, or capture a fresh sweep"
            )
        f, _ = self._read_own_sweep()
        return f, self._data(f.size)[:, None, None], self._read_correction(ports)

    def _apply(self, segment: Segment) -> Segment:
        if not self._held or (self._retuned and segment.spacing == "own"):
            self._hold()
        if not self._corrected and self._type != _TYPES[segment.spacing]:
            self._type = _TYPES[segment.spacing]
            # A log sweep is taken only once the band is wide enough.
            self._link.write(
                f"STAR {segment.start:.0f} HZ;STOP {segment.stop:.0f} HZ;{self._type};"
            )
        bandwidth = segment.if_bandwidth or float(self._found["IFBW"])
        power = float(self._found["POWE"]) if segment.power is None else segment.power
        averaging = f"AVERFACT {segment.averages};AVERO1;" if segment.averages > 1 else "AVERO0;"
        stimulus = _stimulus(segment.start, segment.stop, segment.points, bandwidth, power)
        if segment.spacing == "own":
            stimulus = f"IFBW {bandwidth:.0f};POWE {power:.2f};"
        self._retuned = segment.spacing != "own"
        self._link.write(stimulus + averaging)
        if self._source_off and self._optional("POWT", 0):  # as an earlier run left it
            if segment.power is None:
                raise InputError(
                    f"{self.driver} has its source off; state a power, or switch it on"
                )
            self._link.write("POWT0;")
        actual = self._read_back(segment)
        self._check_errors()
        self._sweep_seconds = self._optional("SWET", 0)
        return actual

    def _read_back(self, segment: Segment) -> Segment:
        if segment.spacing != "own":
            start, stop, points = map(self._number, ("STAR", "STOP", "POIN"))
            segment = replace(segment, start=start, stop=stop, points=round(points))
        return replace(
            segment,
            if_bandwidth=self._number("IFBW"),
            power=self._number("POWE"),
            averages=round(self._number("AVERFACT")) if self._number("AVERO") else 1,
        )

    def _axis(self, segment: Segment) -> Real:
        if segment.spacing == "linear" and self._optional("LINFREQ", 0):
            return np.rint(super()._axis(segment))
        return self._listed_axis(segment.points)

    def _listed_axis(self, points: int) -> Real:
        # The limit test's table starts each point's four numbers with its frequency.
        fields = self._link.query("OUTPLIML;").replace(",", " ").split()
        while len(fields) < 4 * points:
            fields += self._link.read_line().replace(",", " ").split()
        return np.rint(numbers(self._link, " ".join(fields), 4 * points)[::4])

    def _measure(self, segment: Segment, ports: tuple[int, ...]) -> Complex:
        driving = ports[:1] if self._forward else ports
        columns = [[self._parameter(segment, f"S{i}{j}") for i in ports] for j in driving]
        if (
            bool(self._number("CORR")) != self._corrected
            or not (segment.spacing == "own" or self._optional(self._type, 1))
            or self._read_back(segment) != segment
        ):
            self._held = False
            raise self._spoiled("its settings have been changed")
        return np.array(columns).T

    def _parameter(self, segment: Segment, name: str) -> Complex:
        link = self._link
        # OPC? reports on the command that follows it.
        sweep = f"AVERREST;OPC?;NUMG {segment.averages};" if segment.averages > 1 else "OPC?;SING;"
        with link.timeout(self._sweep_timeout(segment, reported=self._sweep_seconds)):
            if numbers(link, link.query(f"{name};{sweep}"), 1)[0] != 1:
                raise link.error("the sweep is not reported complete")
        values = self._data(segment.points)
        self._check_errors()
        if not self._optional(name, 1):
            raise self._fault(f"it cannot measure {name}; an S-parameter test set is needed")
        if self._corrected and not self._number("CORR"):
            raise InputError(f"the {self.identity.model}'s calibration does not correct {name}")
        return values

    def _data(self, points: int) -> Complex:
        self._link.write("FORM2;OUTPDATA;")
        if len(block := self._link.read_block()) != 8 * points:
            raise self._link.error(f"{len(block)} bytes came for {points} points")
        return paired(np.frombuffer(block, ">f4"))

    def _hold(self) -> None:
        """Start from the user's state; going back to it also undoes an overload's power cut."""
        self._errors()
        if self._found:
            self._recall()
        else:
            self._found = self._state()
        for_raw = ("HOLD;", "CORR0;", "EXTTOFF;", "LINFREQ;")
        for command in ("HOLD;", "EXTTOFF;") if self._corrected else for_raw:
            self._link.write(command)
        self._type, self._retuned = "LINFREQ", False
        self._errors()  # a model may lack one of them; what the data depend on is read back
        self._held = True

    def _state(self) -> dict[str, str]:
        def learn() -> bytes:
            self._link.write("FORM1;OUTPLEAS;")
            return self._link.read_block()

        if self._optional("POWT", 0) and not self._source_off:
            cause = "its source is tripped; remove the overload and turn the power on"
            raise OverloadError(str(self._fault(cause)))
        if not (learnt := self._unless_refused(_LEARN_STRING, learn) or b""):
            warn(
                "not-restored",
                f"The {self.identity.model} gives no learn string, so its S parameter, sweep type "
                "and trigger will not be put back.",
            )
        return {_LEARN_STRING: learnt.hex(), **{n: repr(self._number(n)) for n in _SETTINGS}}

    def _recall(self) -> bool:
        """Send the user's state back, and say whether correction is then on."""
        if not self._found[_LEARN_STRING]:
            *stimulus, averaging, factor, _ = (float(self._found[name]) for name in _SETTINGS)
            averages = f"AVERFACT {factor:.0f};AVERO{averaging:.0f};"
            self._link.write(f"{_stimulus(*stimulus)}{averages}CONT;")
            if self._optional("POWT", 0):  # by an overload, since it was not found tripped
                self._link.write("POWT0;")
            return bool(self._number("CORR"))
        learnt = bytes.fromhex(self._found[_LEARN_STRING])
        with self._link.timeout(self._link.seconds + _RECALL_SECONDS):
            self._link.write_bytes(b"FORM1;INPULEAS;#A" + len(learnt).to_bytes(2, "big") + learnt)
            return bool(self._number("CORR"))

    def _check_errors(self) -> None:
        if errors := self._errors():
            self._held = False
            raise self._spoiled(
                f"it reports {', '.join(errors)}", overload=tells_of_overload(errors)
            )

    def _errors(self) -> list[str]:
        errors = []
        for _ in range(_QUEUE_LENGTH):
            code, _, text = self._link.query("OUTPERRO;").partition(",")
            if not (number := numbers(self._link, code, 1)[0]):
                break
            errors.append(f"error {number:g} {shown(text.strip())}")
        return errors

    def _optional(self, name: str, otherwise: float) -> float:
        value = self._unless_refused(name, lambda: self._number(name))
        return otherwise if value is None else value

    def _unless_refused(self, name: str, ask: Callable[[], T]) -> T | None:
        if name in self._absent:
            return None
        if (answer := self._link.unless_refused(ask, lambda: bool(self._errors()))) is None:
            self._absent.add(name)
        return answer

    def _number(self, name: str) -> float:
        """Ask for one setting: the output queue holds only one reply."""
        return float(numbers(self._link, self._link.query(f"{name}?;"), 1)[0])
