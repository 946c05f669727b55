"""An N-port: pair by pair with loads on the idle ports, or at once on enough analyser ports."""

from itertools import permutations
from typing import Literal

from pydantic import ConfigDict

from vnabench import calibration as cal
from vnabench.errors import InputError
from vnabench.procedures.config.common import pair_name
from vnabench.procedures.kinds import terminations
from vnabench.procedures.plan.procedure import Evidence, Reduction, Rig, device_setup
from vnabench.procedures.plan.steps import Reading

Pair = tuple[int, int]


class Settings(terminations.PairwiseSettings):
    """An N-port, pair by pair or at once."""

    model_config = ConfigDict(title="multiport")
    kind: Literal["multiport"]


def plan(settings: Settings, rig: Rig) -> list[Reading]:
    every = tuple(range(1, settings.ports + 1))
    if _at_once(settings, rig):
        if settings.terminations or settings.solve_terminations:
            raise InputError("no port is idle when all are measured at once; remove the loads")
        return [Reading("device", device_setup(rig, every, settings.ports), every)]
    readings = [
        Reading(_name(pair), device_setup(rig, every, settings.ports), (1, 2), route=pair)
        if rig.routes
        else Reading(_name(pair), device_setup(rig, pair, settings.ports), (1, 2))
        for pair in _pairs(settings, rig)
    ]
    return [*terminations.load_readings(settings, rig, (1, 2)), *readings]


def reduce(settings: Settings, rig: Rig, evidence: Evidence) -> Reduction:
    if _at_once(settings, rig):
        return Reduction(evidence.corrected("device"))
    pairs = {
        pair: evidence.corrected(_name(pair), *([_name(pair[::-1])] if rig.one_path else []))
        for pair in _pairs(settings, rig)
        if not rig.one_path or pair[0] < pair[1]
    }
    assembly = cal.assemble(
        pairs,
        terminations.known_loads(settings, rig, evidence),
        settings.solve_terminations,
        ports=settings.ports,
        reflections=terminations.extra_reflections(settings, evidence),
    )
    return terminations.Assembled(
        **vars(terminations.reduction(settings, assembly)),
        disagreement=terminations.disagreement(settings, pairs, assembly),
    )


def _at_once(settings: Settings, rig: Rig) -> bool:
    return settings.ports <= len(rig.ports) and not rig.one_path and not rig.routes


def _name(pair: Pair) -> str:
    return f"pair-{pair[0]}-{pair[1]}"


def _pairs(settings: Settings, rig: Rig) -> list[Pair]:
    if not rig.routes:
        return cal.connection_order(settings.ports, both_ways=rig.one_path)
    routes = [(i, j) for i, j in rig.routes if max(i, j) <= settings.ports]
    # A one-path analyser needs the switch to turn each pair round as well.
    reached = routes if rig.one_path else [*routes, *((j, i) for i, j in routes)]
    for pair in permutations(range(1, settings.ports + 1), 2):
        if pair not in reached:
            raise InputError(f"'bench.switch.paths' has no path for the pair {pair_name(pair)}")
    return routes
