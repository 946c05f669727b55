"""HP 8753 and the 8719, 8720 and 8722, whose mnemonics are older than SCPI."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from vnabench.drivers.analyzers.base import Analyzer
from vnabench.drivers.analyzers.replies import (
    NUMBER,
    found_sweep,
    numbers,
    paired,
    saved_state,
    tells_of_overload,
)
from vnabench.drivers.analyzers.settings import Segment, SweepSettings
from vnabench.drivers.instrument import Identity
from vnabench.drivers.transport import shown
from vnabench.errors import OverloadError
from vnabench.findings import warn
from vnabench.network.arrays import Complex, Real

T = TypeVar("T")

_QUEUE_LENGTH = 20
_RECALL_SECONDS = 20.0
_LEARN_STRING = "learn string"
_SETTINGS = ("STAR", "STOP", "POIN", "IFBW", "POWE", "AVERO", "AVERFACT", "CORR")
_STATE = {_LEARN_STRING: r"(?:[0-9a-f]{2}){0,65535}", **dict.fromkeys(_SETTINGS, NUMBER)}


def _stimulus(start: float, stop: float, points: float, bandwidth: float, power: float) -> str:
    return (
        f"STAR {start:.0f} HZ;STOP {stop:.0f} HZ;POIN {points:.0f};"
        f"IFBW {bandwidth:.0f};POWE {power:.2f};"
    )


class Hp8753(Analyzer):
    """Each S parameter takes a sweep of its own, on the active channel."""

    driver = "hp-8753"
    default_timeout = 10.0

    # Only some models have 21 and 26.
    _point_counts = (3, 11, 51, 101, 201, 401, 801, 1601)
    _most_averages = 999

    def __init__(self, address: str, **options: Any) -> None:
        self._found: dict[str, str] = {}
        self._absent: set[str] = set()
        self._held = False
        self._sweep_seconds = 0.0
        super().__init__(address, **options)

    @classmethod
    def recognizes(cls, identity: Identity) -> bool:
        maker = re.match(r"HEWLETT|AGILENT", identity.maker, re.IGNORECASE)
        return bool(maker and re.match(r"87(53|19|20|22)", identity.model))

    def found_state(self) -> dict[str, str]:
        return dict(self._found)

    def inherit_state(self, found: Mapping[str, str]) -> None:
        if found:
            saved = saved_state(found, _STATE, self.driver)
            if self._repeat(lambda: self._optional("HOLD", 1) and not self._number("CORR")):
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
        if not self._found:
            return
        if not self._recall() and float(self._found["CORR"]):
            self._link.write("CORR1;")
            if not self._number("CORR"):
                raise self._fault("its correction does not come on again; recall the calibration")

    def _apply(self, segment: Segment) -> Segment:
        if not self._held:
            self._hold()
        bandwidth = segment.if_bandwidth or float(self._found["IFBW"])
        power = float(self._found["POWE"]) if segment.power is None else segment.power
        averaging = f"AVERFACT {segment.averages};AVERO1;" if segment.averages > 1 else "AVERO0;"
        stimulus = _stimulus(segment.start, segment.stop, segment.points, bandwidth, power)
        self._link.write(stimulus + averaging)
        actual = self._read_back(segment)
        self._check_errors()
        self._sweep_seconds = self._optional("SWET", 0)
        return actual

    def _read_back(self, segment: Segment) -> Segment:
        return replace(
            segment,
            start=self._number("STAR"),
            stop=self._number("STOP"),
            points=round(self._number("POIN")),
            if_bandwidth=self._number("IFBW"),
            power=self._number("POWE"),
            averages=round(self._number("AVERFACT")) if self._number("AVERO") else 1,
        )

    def _axis(self, segment: Segment) -> Real:
        if self._optional("LINFREQ", 0):
            return np.rint(super()._axis(segment))
        # The limit test's table starts each point's four numbers with its frequency.
        fields = self._link.query("OUTPLIML;").replace(",", " ").split()
        while len(fields) < 4 * segment.points:
            fields += self._link.read_line().replace(",", " ").split()
        return np.rint(numbers(self._link, " ".join(fields), 4 * segment.points)[::4])

    def _measure(self, segment: Segment, ports: tuple[int, ...]) -> Complex:
        columns = [[self._parameter(segment, f"S{i}{j}") for i in ports] for j in ports]
        if (
            self._number("CORR")
            or not self._optional("LINFREQ", 1)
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
        link.write("FORM2;OUTPDATA;")
        if len(block := link.read_block()) != 8 * segment.points:
            raise link.error(f"{len(block)} bytes came for {segment.points} points")
        self._check_errors()
        if not self._optional(name, 1):
            raise self._fault(f"it cannot measure {name}; an S-parameter test set is needed")
        return paired(np.frombuffer(block, ">f4"))

    def _hold(self) -> None:
        """Start from the user's state; going back to it also undoes an overload's power cut."""
        self._errors()
        if self._found:
            self._recall()
        else:
            self._found = self._state()
        for command in ("HOLD;", "CORR0;", "EXTTOFF;", "LINFREQ;"):
            self._link.write(command)
        self._errors()  # a model may lack one of them; what the data depend on is read back
        self._held = True

    def _state(self) -> dict[str, str]:
        def learn() -> bytes:
            self._link.write("FORM1;OUTPLEAS;")
            return self._link.read_block()

        if self._optional("POWT", 0):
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
