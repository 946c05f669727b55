"""NanoVNA, NanoVNA-H and NanoVNA-H4: a text shell, in DiSlord's firmware or the original."""

import re
import struct
import time
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import numpy as np

from vnabench.drivers.analyzers.base import Analyzer
from vnabench.drivers.analyzers.correction import CalibrationType, Correction, Kind
from vnabench.drivers.analyzers.replies import NUMBER, found_sweep, numbers, paired, saved_state
from vnabench.drivers.analyzers.segments import Segment
from vnabench.drivers.analyzers.settings import SweepSettings
from vnabench.drivers.instrument import Identity
from vnabench.drivers.transport import Link, shown
from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Real

_PROMPT = "ch> "
_MOST_OLD_PROMPTS = 4
_APPLIED = "cal'ed"
# Frequency and S11; no calibration, delay or offset; binary. The original firmware knows only the
# first two, and silently sends corrected text.
_RAW_S11, _WITH_S21 = 1 | 2 | 8 | 16 | 32 | 128, 4
_UNCORRECTED = 8
_USUAL_POINTS = 101
_ARGUMENT_RANGE = (1, 2**32 - 1)
_LARGEST_DIVIDER = 511
_NARROWEST = 10.0
_TUNING_SECONDS = 2e-3
# A sweep on the screen reads two channels; the third pass is a margin.
_SCREEN_PASSES = 3
_STATE = {"sweep": r"\d+ \d+ \d+", "cal": r"[\w' ]*", "edelay": NUMBER, "bandwidth": r"\d*"}


def _ask(link: Link, command: str) -> str:
    """Return what the shell prints between its echo and its next prompt."""
    link.write(command)
    for _ in range(_MOST_OLD_PROMPTS):
        echo, _, reply = link.read_line().partition("\r\n")
        if echo == command:
            return reply.strip()
    raise link.error("the command is not echoed")


def _points(start: float, stop: float, points: int) -> Real:
    steps = max(points - 1, 1)
    offsets = (round(stop - start) * np.arange(points, dtype=float) + steps // 2) // steps
    return np.asarray(start + offsets)


class NanoVnaH(Analyzer):
    driver = "nanovna-h"
    one_path = has_correction = True
    has_power = False
    frequency_range = (600.0, 2.7e9)
    read_termination = _PROMPT
    write_termination = "\r"
    probe_order = 6

    def __init__(self, address: str, **options: Any) -> None:
        self._found: dict[str, str] = {}
        self._widest: int | None = None
        self._busy_until = 0.0
        self._paused = False
        #: How long a command may wait for the end of the sweep on the screen.
        self._screen_seconds = 0.0
        super().__init__(address, **options)

    @classmethod
    def ask_identity(cls, link: Link) -> Identity:
        link.write("")  # ends whatever is on its input line
        info = _ask(link, "info")
        model = re.search(r"NanoVNA[-\w]*(?: 4\b)?", info)
        serial = re.search(r"\bSN: *(\S+)", info)
        return Identity(
            "NanoVNA" if model else "unknown",
            model[0].removeprefix("NanoVNA-") if model else shown(info.partition("\r")[0]),
            serial[1] if serial else "",
            shown(_ask(link, "version")),
        )

    @classmethod
    def recognizes(cls, identity: Identity) -> bool:
        return identity.maker == "NanoVNA" and identity.model in ("NanoVNA", "H", "H 4", "H4")

    @property
    def correction_switched_off(self) -> bool:
        return not self._corrected and _APPLIED in self._found.get("cal", "")

    def _may_try(self, identity: Identity) -> bool:
        return identity.maker == "NanoVNA"  # a tinySA has the same shell, and is no analyser

    def found_state(self) -> dict[str, str]:
        return dict(self._found)

    def inherit_state(self, found: Mapping[str, str]) -> None:
        if found:
            saved, now = saved_state(found, _STATE, self.driver), self._repeat(self._state)
            left = saved["cal"] if self._corrected else saved["cal"].replace(_APPLIED, "").strip()
            if now["cal"] == left:
                self._found = saved

    def _identify(self) -> Identity:
        # A scan cannot be aborted, and the shell is deaf until it ends.
        with self._link.timeout(max(self._link.seconds, self._busy_until - time.monotonic())):
            return super()._identify()

    def _prepare(self) -> None:
        stated = re.search(r"\bp: ?(\d+)", _ask(self._link, "info"))
        self._point_counts = range(2, (int(stated[1]) if stated else _USUAL_POINTS) + 1)

    def _own_settings(self) -> SweepSettings:
        return found_sweep(*map(int, (self._found or self._state())["sweep"].split()))

    def _restore(self) -> None:
        if not (found := self._found):
            if self._paused:
                self._order("resume")
            return
        if not self._corrected:
            with self._after_the_sweep():
                self._order("cal off")
        self._order(f"sweep {found['sweep']}")
        if found["bandwidth"]:
            self._bandwidth(found["bandwidth"])
        if float(found["edelay"]) and not self._corrected:
            self._order(f"edelay {found['edelay']}")
        if not self.correction_switched_off:
            self._order("resume")
        elif found["bandwidth"]:
            self._order("cal on")
            self._order("resume")
        else:  # the original firmware would replace the calibration on resuming
            self._order("resume")
            with self._after_the_sweep():
                self._order("cal on")

    def _read_own_sweep(self) -> tuple[Real, int]:
        if not (state := self._found or self._state())["bandwidth"]:
            raise InputError(
                "a fresh sweep makes this NanoVNA's firmware replace its calibration with the one "
                "last saved; capture what it holds, with --held, or install DiSlord's firmware"
            )
        start, stop, points = map(int, state["sweep"].split())
        return _points(start, stop, points), 1

    def _read_correction(self, ports: tuple[int, ...]) -> Correction:
        words = self._setting("cal").split()
        reflects, transmits = bool({"Es", "Er"} <= set(words)), "Et" in words
        kind: Kind = "response" if not reflects else "one-path" if transmits else "full"
        name = {"one-path": "one-path", "full": "one-port"}.get(kind, kind)
        covered = (1, 2) if transmits else (1,)
        return Correction(_APPLIED in words, (CalibrationType(name, kind, covered),))

    def _read_screen(self, ports: tuple[int, ...]) -> tuple[Real, Complex, Correction]:
        """It cannot tell whether it is paused, so it is neither paused nor resumed."""
        link, state = self._link, self._state()
        points = int(state["sweep"].split()[2])
        with self._after_the_sweep():
            correction = self._read_correction(ports)
            f = numbers(link, _ask(link, "frequencies"), points)
            columns = [numbers(link, _ask(link, f"data {p - 1}"), 2 * points) for p in ports]
            offset = re.fullmatch(NUMBER, _ask(link, "s21offset")) if len(ports) > 1 else None
        additions = ("electrical delay",) * bool(float(state["edelay"]))
        additions += ("S21 offset",) * bool(offset and float(offset[0]))
        return f, paired(np.array(columns)).T[:, :, None], replace(correction, additions=additions)

    def _after_the_sweep(self) -> AbstractContextManager[object]:
        return self._link.timeout(self._link.seconds + self._screen_seconds)

    def _apply(self, segment: Segment) -> Segment:
        self._found = self._found or self._state(pause=True)
        # While a calibration is on, the original firmware replaces it at any change of the sweep
        # with the one last saved. So it goes off first, and on again last.
        with self._after_the_sweep():
            if not self._corrected and self._processes():
                self._order("cal off")
                self._order("edelay 0")
        # `scan` takes any frequency; only `sweep` shows the limits.
        band = np.clip([segment.start, segment.stop], *_ARGUMENT_RANGE)
        self._order(f"sweep {band[0]:.0f} {band[1]:.0f}")
        start, stop, _ = map(int, self._setting("sweep").split())
        bandwidth = self._set_bandwidth(segment.if_bandwidth)
        return replace(segment, start=start, stop=stop, if_bandwidth=bandwidth, power=None)

    def _axis(self, segment: Segment) -> Real:
        return _points(segment.start, segment.stop, segment.points)

    def _measure(self, segment: Segment, ports: tuple[int, ...]) -> Complex:
        link, mask = self._link, _RAW_S11 | _WITH_S21 * (len(ports) - 1)
        mask -= _UNCORRECTED * self._corrected
        command = f"scan {segment.start:.0f} {segment.stop:.0f} {segment.points} {mask}"
        point = 1 / (segment.if_bandwidth or _NARROWEST) + _TUNING_SECONDS
        seconds = self._sweep_timeout(segment, 2, segment.points * point)
        self._busy_until = time.monotonic() + seconds
        link.write(command)
        if link.read_bytes(len(command) + 2) != f"{command}\r\n".encode():
            raise link.error("the command is not echoed")
        with link.timeout(seconds):
            head = link.read_bytes(4)
        self._busy_until = 0.0
        if head == struct.pack("<HH", mask, segment.points):
            f, parts = self._binary_scan(segment.points, 2 * len(ports))
        else:
            f, parts = self._text_scan(head.decode("latin-1"), segment.points, 2 * len(ports))
        if not (np.abs(f - self._axis(segment)) <= 1).all():
            raise self._spoiled("it swept other frequencies than those that were set")
        return paired(parts)[:, :, None]

    def _binary_scan(self, points: int, columns: int) -> tuple[Real, Real]:
        row = np.dtype([("f", "<u4"), ("parts", "<f4", columns)])
        rows = np.frombuffer(self._link.read_bytes(points * row.itemsize), row)
        if self._link.read_line():
            raise self._link.error("the data do not end at the prompt")
        return rows["f"], rows["parts"]

    def _text_scan(self, head: str, points: int, columns: int) -> tuple[Real, Real]:
        text = "" if head == _PROMPT else head + self._link.read_line()
        if not text[:1].isdecimal():
            raise self._fault(
                f"it answers the scan with '{shown(text.strip())}'; firmware 0.7.1 or later is "
                "needed, and some builds need a lower max_points"
            )
        table = numbers(self._link, text, points * (1 + columns)).reshape(points, -1)
        if self._processes():
            raise self._spoiled("its calibration or electrical delay has been switched on")
        return table[:, 0], table[:, 1:]

    def _state(self, *, pause: bool = False) -> dict[str, str]:
        """`cal` is carried out only between sweeps. DiSlord's firmware cuts one short to pause."""
        state = {name: self._setting(name) for name in ("sweep", "edelay")}
        divider, hertz = self._bandwidth() or ("", _NARROWEST)
        point = 1 / max(hertz, 1) + _TUNING_SECONDS
        self._screen_seconds = _SCREEN_PASSES * int(state["sweep"].split()[2]) * point
        # The original firmware is not paused, since it replaces its calibration on resuming.
        if pause and divider != "":
            self._paused = True
            self._order("pause")
        with self._after_the_sweep():
            return {**state, "cal": self._setting("cal"), "bandwidth": str(divider)}

    def _processes(self) -> bool:
        return _APPLIED in self._setting("cal") or float(self._setting("edelay")) != 0

    def _set_bandwidth(self, wanted: float | None) -> float | None:
        """The original firmware cannot tell its bandwidth, which is therefore left alone."""
        if not (divider := self._found["bandwidth"]):
            return None
        if wanted is not None:
            self._widest = self._widest or self._hertz("0")
            divider = str(min(max(round(self._widest / wanted) - 1, 0), _LARGEST_DIVIDER))
        return float(self._hertz(divider))

    def _hertz(self, divider: str) -> int:
        if (bandwidth := self._bandwidth(divider)) is None:
            raise self._link.error("the bandwidth is not confirmed")
        return bandwidth[1]

    def _bandwidth(self, divider: str = "") -> tuple[int, int] | None:
        """Set the divider, if one is given; return it and the bandwidth in Hz."""
        reply = _ask(self._link, f"bandwidth {divider}".strip())
        match = re.fullmatch(r"bandwidth (\d+) \((\d+) ?Hz\)", reply)
        return (int(match[1]), int(match[2])) if match else None

    def _setting(self, name: str) -> str:
        if not re.fullmatch(_STATE[name], reply := _ask(self._link, name)):
            raise self._fault(f"it answers '{name}' with '{shown(reply)}'")
        return reply

    def _order(self, command: str) -> None:
        if reply := _ask(self._link, command):
            raise self._fault(f"it refuses '{command}' with '{shown(reply)}'")
