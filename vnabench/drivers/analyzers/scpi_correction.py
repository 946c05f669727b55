"""A SCPI analyser's own calibration: its state, its sweep, and the data that it holds."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from vnabench.drivers.analyzers.correction import CalibrationType, Correction, refuse_unfit
from vnabench.drivers.analyzers.dialogue import agrees
from vnabench.drivers.analyzers.scpi import AVERAGES, CORRECTION, PLAIN_PARAMETER, ScpiAnalyzer
from vnabench.drivers.analyzers.segments import Segment
from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Real

_OVER_FREQUENCY = ("LIN", "LOG", "SEGM", "FSEGM", "ISEGM")


def s_names(ports: Sequence[int]) -> list[str]:
    """Name the entries of S between these ports, column by column."""
    return [f"S{i}{j}" for j in ports for i in ports]


class CorrectingScpiAnalyzer(ScpiAnalyzer):
    has_correction = True
    #: Takes the place of `data_query` when the correction is kept.
    corrected_query: ClassVar[str]
    impedance_query: ClassVar[str | None] = None
    #: The switch that gives each line of the segment table a power of its own.
    segment_power: ClassVar[str | None] = None
    _own_type = ""

    def keep_correction(self) -> None:
        super().keep_correction()
        self.s_parameter, self.data_query = PLAIN_PARAMETER, self.corrected_query
        self._traces_tried = True

    def _apply(self, segment: Segment) -> Segment:
        tabled = segment.spacing == "own" and agrees(self._own_type, "SEGM")
        if not (tabled and self._segments_set_power()):
            return super()._apply(segment)
        if segment.power is not None:  # it would read back as set, and have no effect
            raise InputError(
                f"the {self.identity.model}'s segments have powers of their own; leave the power "
                "out, or change them there"
            )
        return replace(super()._apply(segment), power=None)

    def _segments_set_power(self) -> bool:
        return bool(self.segment_power and self._scpi.switch(self.segment_power))

    def _read_own_sweep(self) -> tuple[Real, int]:
        scpi = self._scpi
        self._take_over(None)
        self._refuse_other_axes()
        self._put_band_back()
        self._remember_stimulus()
        switch = self._averaging_switch()
        averaging = switch is not None and agrees(scpi.found[switch], "1")
        count = round(scpi.found_number(AVERAGES)) if averaging else 1
        return scpi.array(self.axis_query, self.binary), max(count, 1)

    def _refuse_other_axes(self) -> None:
        self._own_type = self._scpi.query(f"{self.sweep_type}?")
        if not any(agrees(self._own_type, name) for name in _OVER_FREQUENCY):
            raise InputError(
                f"the {self.identity.model} is set to the sweep type {self._own_type!a}, which is "
                "not over frequency; choose a linear, log or segmented sweep there"
            )

    def _interpolates(self) -> bool:
        switched_off = self._scpi.switch("SENS<c>:CORR:INT") is False
        return agrees(self._own_type, "LIN") and not switched_off

    def _read_correction(self, ports: tuple[int, ...]) -> Correction:
        types = []
        for _, traces in self._batches(ports):
            self._have_defined(traces)
            for index, parameter in enumerate(traces):
                if not self._reads_by_parameter():
                    self.traces.select(self._scpi, index)
                types += self._trace_types(index + 1, parameter)
        return self._correction_state(ports, types)

    def _correction_state(
        self, ports: tuple[int, ...], types: Sequence[CalibrationType]
    ) -> Correction:
        """Return the channel's state, given the `types` of the traces that matter."""
        scpi = self._scpi
        additions = tuple(name for header, name in self.additions.items() if scpi.switch(header))
        state = Correction(scpi.switch(CORRECTION), tuple(types), additions=additions)
        if self.impedance_query is None:
            return state
        replies = (scpi.optional(self.impedance_query.format(port=p)) or "50" for p in ports)
        parts = (map(scpi.as_number, reply.split(",")[:2]) for reply in replies)
        return replace(state, z0=tuple(complex(*each) for each in parts))

    def _trace_types(self, number: int, parameter: str) -> list[CalibrationType]:
        """Return the calibration of the selected trace, if the instrument tells it by trace."""
        return []

    def _read_screen(self, ports: tuple[int, ...]) -> tuple[Real, Complex, Correction]:
        scpi = self._scpi
        scpi.write("*CLS")
        formats = {**self.overrides, **self.optional_overrides}.items()
        self._override(
            {h: x for h, x in formats if h.startswith("FORM") and scpi.remember(h, True)}
        )
        self._refuse_other_axes()
        shown, wanted = self.traces.shown(scpi), s_names(ports)
        present = [parameter for parameter in wanted if parameter in shown]
        missing = InputError(
            f"the {self.identity.model} holds no trace of "
            f"{', '.join(x for x in wanted if x not in shown)}; show that, or capture a fresh sweep"
        )
        if not shown:
            raise missing
        types = []
        for parameter in present or list(shown)[:1]:
            self._select_shown(shown[parameter])
            number = re.search(r"PAR(\d+):", shown[parameter])
            types += self._trace_types(int(number[1]) if number else 0, parameter)
        # What holds for the traces that are shown must hold for the whole matrix, if any is not.
        whole = types if present == wanted else [replace(x, entry=()) for x in types]
        state = self._correction_state(ports, whole)
        refuse_unfit(state, self.identity.model, ports, forward=False)
        f = scpi.array(self.axis_query, self.binary)
        values = None
        if state.is_full(ports) or (not state.types and present != wanted):
            values = self._held_matrix(ports, shown)
        if values is None:
            if present != wanted:
                raise missing
            values = np.stack([self._held_trace(shown[x], x) for x in wanted], axis=1)
        self._raise_errors("to send what it holds")
        return f, values.reshape(-1, len(ports), len(ports)).transpose(0, 2, 1), state

    def _held_trace(self, selection: str, parameter: str) -> Complex:
        self._select_shown(selection)
        return self._pairs(self.data_query.format(parameter=parameter))

    def _select_shown(self, selection: str) -> None:
        if not self._reads_by_parameter():
            self._scpi.write(selection)

    def _held_matrix(self, ports: tuple[int, ...], shown: Mapping[str, str]) -> Complex | None:
        """Read S column by column as (F, N * N), without a trace for each entry, if it can."""
        return None

    def _by_parameter(self, query: str, ports: tuple[int, ...]) -> Complex:
        return np.stack([self._pairs(query.format(parameter=x)) for x in s_names(ports)], axis=1)

    def _pairs(self, query: str) -> Complex:
        if (numbers := self._scpi.array(query, self.binary)).size % 2:
            raise self._link.error(f"{numbers.size} numbers are not pairs")
        return numbers.view(np.complex128)
