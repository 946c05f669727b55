"""An N-port: pair by pair with loads on the idle ports, or at once on enough analyser ports."""

from itertools import permutations
from typing import TYPE_CHECKING, ClassVar, Literal

import numpy as np
from pydantic import Field

from vnabench import calibration as cal
from vnabench.errors import InputError
from vnabench.findings import Finding, announce, collected
from vnabench.network import Network
from vnabench.procedures.config.common import pair_name
from vnabench.procedures.kinds import terminations
from vnabench.procedures.plan.acquisition import Acquisition, through
from vnabench.procedures.plan.procedure import DeviceData, Disagreement, Reduction
from vnabench.procedures.plan.rig import Rig

if TYPE_CHECKING:
    from vnabench.calibration.multiport.inputs import Setup

Pair = tuple[int, int]

_RECIPROCAL = 0.05
_LOADS = "loads"


class Multiport(terminations.Pairwise):
    """An N-port, pair by pair or at once."""

    kind: Literal["multiport"]
    uses_switch: ClassVar[bool] = True
    symmetric: bool = Field(False, description="One-path: some pairs read alike both ways round")

    def plan(self, rig: Rig) -> list[Acquisition]:
        every = tuple(range(1, self.ports + 1))
        if self._at_once(rig):
            if self.terminations or self.solve_terminations or self.reads_loads:
                raise InputError("no port is idle when all are measured at once; remove the loads")
            return [Acquisition("device", rig.device_setup(every, self.ports), every)]
        pairs = [
            Acquisition(_name(pair), rig.device_setup(every, self.ports), (1, 2), through(pair))
            if rig.routes
            else Acquisition(_name(pair), rig.device_setup(pair, self.ports), (1, 2))
            for pair in self._pairs(rig)
        ]
        return [*terminations.acquisitions(self, rig, (1, 2)), *pairs]

    def reduce(self, data: DeviceData) -> Reduction:
        from vnabench.calibration.multiport.assembly import assemble_setup

        if self._at_once(data.rig):
            return Reduction(data.corrected("device"))
        pairs, alike = self._corrected(data)
        assembly = assemble_setup(self._setup(data, pairs), guess=data.starts.get(_LOADS))
        if alike and not self.symmetric and not _bears_out_symmetry(assembly):
            announce(alike)
        terminations.check_load(self, data, assembly)
        terminations.check_given_loads(self, pairs, assembly)
        return terminations.reduction(self, assembly)

    def disagreements(self, data: DeviceData, alike: DeviceData) -> list[Disagreement]:
        """These take only the loads, and so a part of the work."""
        from vnabench.calibration.multiport.assembly import loads_of_alike

        if self._at_once(data.rig):
            return []
        setups = [self._setup(each, self._corrected(each)[0]) for each in (data, alike)]
        loads, data.starts[_LOADS] = loads_of_alike(*setups)
        return [
            terminations.disagreement(self, x.pairs, y) for x, y in zip(setups, loads, strict=True)
        ]

    def error_sources(self, rig: Rig) -> list[str]:
        return [] if self._at_once(rig) else super().error_sources(rig)

    def _setup(self, data: DeviceData, pairs: dict[Pair, Network]) -> "Setup":
        from vnabench.calibration.multiport.inputs import checked_setup

        loads = terminations.known_loads(self, data)
        reflections = terminations.extra_reflections(self, data)
        return checked_setup(pairs, loads, self.solve_terminations, self.ports, reflections)

    def _corrected(self, data: DeviceData) -> tuple[dict[Pair, Network], list[Finding]]:
        """Return the pairs, and the findings on those that read alike both ways round."""
        rig, pairs, alike = data.rig, {}, []
        for pair in self._pairs(rig):
            if not rig.one_path or pair[0] < pair[1]:
                with collected() as found:
                    pairs[pair] = data.corrected(_name(pair), *[_name(pair[::-1])] * rig.one_path)
                announce(x for x in found if x.code != "not-turned")
                alike += [
                    x.within(f"Pair {pair_name(pair)}") for x in found if x.code == "not-turned"
                ]
        return pairs, alike

    def _at_once(self, rig: Rig) -> bool:
        return self.ports <= len(rig.ports) and not rig.one_path and not rig.routes

    def _pairs(self, rig: Rig) -> list[Pair]:
        if not rig.routes:
            return cal.connection_order(self.ports, both_ways=rig.one_path)
        routes = [(i, j) for i, j in rig.routes if max(i, j) <= self.ports]
        # A one-path analyser needs the switch to turn each pair round as well.
        reached = routes if rig.one_path else [*routes, *((j, i) for i, j in routes)]
        for pair in permutations(range(1, self.ports + 1), 2):
            if pair not in reached:
                raise InputError(f"'bench.switch.paths' has no path for the pair {pair_name(pair)}")
        return routes


def _bears_out_symmetry(assembly: "cal.Assembly") -> bool:
    """A pair that reads alike both ways is sound if the others agree, and are reciprocal."""
    s = np.nan_to_num(assembly.network.s)
    one_way = np.median(np.abs(s - s.transpose(0, 2, 1)).max(axis=(1, 2))) > _RECIPROCAL
    return s.shape[1] > 2 and not one_way and not assembly.findings


def _name(pair: Pair) -> str:
    return f"pair-{pair[0]}-{pair[1]}"
