"""TRL and multiline TRL: a reflect on both ports, a thru, and one or more lines."""

from dataclasses import replace
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from vnabench import calibration as cal
from vnabench.calibration.error_models import matrix
from vnabench.errors import InputError
from vnabench.findings import collected
from vnabench.formats.spec import Impedance, Length, Number, key_error
from vnabench.network import Coax, Line, Network, Standard, Waveguide
from vnabench.network.arrays import Complex
from vnabench.network.pointwise import pointwise
from vnabench.procedures.config.common import StandardEntry
from vnabench.procedures.methods.switch_terms import WithSwitchTerms
from vnabench.procedures.plan.acquisition import Acquisition
from vnabench.procedures.plan.method import Placing, Recipe, StandardData
from vnabench.procedures.plan.rig import Rig
from vnabench.units import format_quantity


class Trl(WithSwitchTerms):
    method: Literal["trl"]
    corrects = (2,)
    lines: list[Length] = Field([], description="TRL: the lengths, the thru's first")
    reflect: StandardEntry = Field("short", description="TRL: roughly what the reflect is")
    eps_eff: Number | None = Field(None, gt=0, description="TRL: rough, where no `line` is given")
    line_impedance: Impedance | None = Field(
        None, gt=0, description="TRL: that of the lines; the result is then at 50 ohm"
    )

    @model_validator(mode="after")
    def _has_a_line(self) -> Self:
        if len(set(self.lines)) < 2:
            raise key_error("lines", "TRL needs two or more lengths, as in [0 mm, 9.7 mm]")
        return self

    def plan(self, placing: Placing) -> Recipe:
        reflect = placing.on_each("reflect", placing.standard(self.reflect, 1))
        if len(set(self.lines)) < len(self.lines):
            raise InputError("each of the TRL lines needs a length of its own")
        names = ["thru", *(f"line {format_quantity(x, 'length')}" for x in self.lines[1:])]
        medium = self._medium(placing.rig.line)
        if self.line_impedance is not None and isinstance(placing.rig.line, Waveguide):
            raise InputError("results in a waveguide are normalised to it; remove 'line_impedance'")
        blank = Standard("line", "thru", line=medium, offset_z0=self.line_impedance)
        thru, *lines = (
            placing.between(replace(blank, name=name, length=length), (1, 2))
            for name, length in zip(names, self.lines, strict=True)
        )
        terms = self.plan_switch_terms(placing, thru)
        return {"reflect": [reflect], "thru": [thru], **terms, "lines": lines}

    def solve(self, data: StandardData) -> cal.Calibration:
        swept = [x for part in ("reflect", "thru", "lines") for x in data.recipe[part]]
        terms, raws = self.switch_term_sweeps(data, swept[1]), [*map(data.raw, swept)]
        estimate = swept[0].standard.network(raws[0].f).s[:, 0, 0]
        medium, stated = self._medium(data.rig.line), data.rig.uncertainty

        def solved(reflect: Network, *lines: Network) -> cal.Calibration:
            calibration = cal.trl(
                lines,
                self.lines,
                reflect,
                estimate,
                switch_terms=terms,
                line=medium,
                line_impedance=self.line_impedance,
            )
            return self.credit_switch_terms(calibration, data.rig, swept[1].route)

        if stated.standards is None and stated.repeatability is None:
            return solved(*raws)
        # TRL takes no definitions, so the errors of its standards go into their sweeps instead.
        with collected():
            first = solved(*raws)
        return solved(*(_as_read(first, data, *each) for each in zip(swept, raws, strict=True)))

    def error_sources(self, rig: Rig) -> list[str]:
        unstated = self.line_impedance is None and not isinstance(rig.line, Waveguide)
        return [*super().error_sources(rig), *["the impedance of the TRL lines"] * unstated]

    def _medium(self, line: Line | None) -> Line:
        if self.eps_eff is not None:
            return Coax(self.eps_eff)
        if line is None:
            raise InputError(
                "TRL needs the 'line' that its standards are made of, or a rough 'eps_eff'"
            )
        return line


def _as_read(
    first: cal.Calibration, data: StandardData, swept: Acquisition, raw: Network
) -> Network:
    """Return a standard's sweep with the errors of the standard, as the analyser would see them."""
    nominal = Network(raw.f, np.nan_to_num(first.correct(raw).s))
    terms = np.array([*first.terms.values()])

    def moved(read: Complex, actual: Complex, nominal: Complex, terms: Complex) -> Complex:
        with np.errstate(all="ignore"):
            return read + np.nan_to_num(_embedded(terms.T, actual) - _embedded(terms.T, nominal))

    actual = data.actual(swept, nominal)
    return raw.replace(s=pointwise(moved, [raw.uncertain, actual.uncertain, nominal.s, terms.T]))


def _embedded(terms: Complex, s: Complex) -> Complex:
    """Return the raw sweep of a two-port behind twelve error terms (12,F)."""

    def driven(terms: Complex, s: Complex) -> tuple[Complex, Complex]:
        directivity, source, tracking, load, transmission, isolation = terms
        passed = s[:, 1, 0] / (1 - s[:, 1, 1] * load)
        seen = s[:, 0, 0] + s[:, 0, 1] * load * passed
        echo = 1 / (1 - source * seen)
        return directivity + tracking * seen * echo, isolation + transmission * passed * echo

    (m11, m21), (m22, m12) = driven(terms[:6], s), driven(terms[6:], s[:, ::-1, ::-1])
    return matrix(m11, m12, m21, m22)
