"""Solving a path's calibration from the sweeps of its recipe."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from vnabench import calibration as cal
from vnabench.calibration.error_models import matrix
from vnabench.network import Network
from vnabench.network.arrays import Complex
from vnabench.network.uncertainty import propagate
from vnabench.procedures.config.calibration import CalibrationSpec
from vnabench.procedures.methods.standards import Recipe, standard_of, trl_line
from vnabench.procedures.notices import collected
from vnabench.procedures.plan.procedure import Rig
from vnabench.procedures.plan.steps import Reading


@dataclass(frozen=True)
class Sweeps:
    """The raw sweep of a standard, and what the standard is."""

    raw: Callable[[Reading], Network]
    ideal: Callable[[Reading], Network]
    #: A TRL standard as it may really be, given what it was solved to be.
    actual: Callable[[Reading, Network], Network]


def solve(spec: CalibrationSpec, rig: Rig, recipe: Recipe, sweeps: Sweeps) -> cal.Calibration:
    if spec.method == "trl":
        return _trl(spec, rig, recipe, sweeps)
    isolation = sweeps.raw(recipe.isolation) if recipe.isolation else None
    if spec.method == "response":
        (only,) = recipe.thrus or recipe.reflects[1]
        return cal.response(sweeps.raw(only), sweeps.ideal(only), isolation=isolation)
    ports = {port: _port(readings, sweeps) for port, readings in recipe.reflects.items()}
    if spec.method == "one-port":
        return ports[1]
    if len(ports) > 2:
        thrus = {(x.ports[0], x.ports[1]): x for x in recipe.thrus}
        raws = {pair: sweeps.raw(reading) for pair, reading in thrus.items()}
        ideals = {pair: sweeps.ideal(reading) for pair, reading in thrus.items()}
        return cal.multiport_solt(ports, raws, thru_ideal=ideals, isolation=isolation)
    (thru,) = recipe.thrus
    raw = sweeps.raw(thru)
    if spec.method == "unknown-thru":
        terms, delay = _switch_terms(recipe, sweeps), _rough_delay(spec, thru)
        return cal.unknown_thru(
            ports[1], ports[2], raw, switch_terms=terms, delay=delay, line=rig.line
        )
    if spec.method == "one-path":
        return cal.one_path(ports[1], raw, thru_ideal=sweeps.ideal(thru), isolation=isolation)
    return cal.solt(ports[1], ports[2], raw, thru_ideal=sweeps.ideal(thru), isolation=isolation)


def _port(readings: Sequence[Reading], sweeps: Sweeps) -> cal.Calibration:
    fixed = [reading for reading in readings if standard_of(reading).kind != "sliding-load"]
    slid = [sweeps.raw(reading) for reading in readings if reading not in fixed]
    raws, ideals = [*map(sweeps.raw, fixed)], [*map(sweeps.ideal, fixed)]
    return cal.one_port(raws, ideals, sliding_load=slid or None)


def _trl(spec: CalibrationSpec, rig: Rig, recipe: Recipe, sweeps: Sweeps) -> cal.Calibration:
    pair = recipe.reflect_pair
    assert pair is not None
    readings, terms = (pair, *recipe.thrus), _switch_terms(recipe, sweeps)
    raws = [sweeps.raw(reading) for reading in readings]
    estimate = standard_of(pair).network(raws[0].f).s[:, 0, 0]

    def solved(reflect: Network, *lines: Network) -> cal.Calibration:
        line = trl_line(spec, rig)
        return cal.trl(lines, spec.lines, reflect, estimate, switch_terms=terms, line=line)

    if rig.uncertainty.standards is None and rig.uncertainty.repeatability is None:
        return solved(*raws)
    # TRL takes no definitions, so the errors of its standards go into their sweeps instead.
    with collected():
        first = solved(*raws)
    return solved(*(_as_read(first, sweeps, *each) for each in zip(readings, raws, strict=True)))


def _as_read(first: cal.Calibration, sweeps: Sweeps, reading: Reading, raw: Network) -> Network:
    """Return a standard's sweep with the errors of the standard, as the analyser would see them."""
    nominal = Network(raw.f, np.nan_to_num(first.correct(raw).s))
    terms = np.array([*first.terms.values()])

    def moved(read: Complex, actual: Complex) -> Complex:
        with np.errstate(all="ignore"):
            return read + np.nan_to_num(_embedded(terms, actual) - _embedded(terms, nominal.s))

    actual = sweeps.actual(reading, nominal)
    return raw.replace(s=propagate(moved, [raw.uncertain, actual.uncertain]))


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


def _switch_terms(recipe: Recipe, sweeps: Sweeps) -> tuple[Network, Network] | None:
    """The two are kept as a two-port whose S21 is the forward term and S12 the reverse."""
    if recipe.switch_terms is None:
        return None
    both = sweeps.raw(recipe.switch_terms)
    forward = both.uncertain.rearranged(lambda s: s[:, 1, 0])
    reverse = both.uncertain.rearranged(lambda s: s[:, 0, 1])
    return Network(both.f, forward), Network(both.f, reverse)


def _rough_delay(spec: CalibrationSpec, thru: Reading) -> float | None:
    standard = standard_of(thru)
    if spec.thru_delay is not None:
        return spec.thru_delay
    if standard.data is not None:
        return None
    return standard.delay + (standard.length / standard.line.speed if standard.line else 0) or None
