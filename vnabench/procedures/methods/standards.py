"""The keys, the sweeps and the first solving that several methods share."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from pydantic import Field

from vnabench import calibration as cal
from vnabench.errors import InputError, joined
from vnabench.network import Network, Standard
from vnabench.network.standards import Kind, Sex
from vnabench.procedures.config.common import Port, StandardEntry
from vnabench.procedures.methods.sexes import NO_FLUSH_THRU, choose, mating_sexes
from vnabench.procedures.plan.acquisition import Acquisition
from vnabench.procedures.plan.method import Method, Placing, Recipe, StandardData

NO_STANDARDS = (
    "give a 'kit', which is a file or one that 'vnabench kits' lists; or the 'standards', "
    "as in 'standards: [open, short, load, thru]' for ideal ones"
)


class WithStandards(Method):
    """A method whose standards are listed, or else are those of the kit."""

    standards: list[StandardEntry] = Field([], description="By default, the kit's")
    test_ports: list[Sex] | Sex | None = Field(None, description="The sex of each cable's end")

    def listed(self, placing: Placing, ports: int, usual: Sequence[Kind]) -> list[Standard]:
        """Return the standards with so many ports. Of a kit, the `usual` kinds are preferred."""
        if not self.standards and self.kit is None and ports == 1:
            raise InputError(NO_STANDARDS)
        return choose(self.standards, placing, mating_sexes(self.test_ports, placing), ports, usual)

    def thru(self, placing: Placing) -> Standard:
        thrus = self.listed(placing, 2, ["thru"])
        if len(thrus) > 1:
            raise InputError(f"{joined(repr(x.name) for x in thrus)} are thrus; list only one")
        if not thrus and len(set(mating_sexes(self.test_ports, placing))) == 1:
            raise InputError(NO_FLUSH_THRU)
        if not thrus and not self.standards and self.kit is None:
            raise InputError(NO_STANDARDS)
        if not thrus:
            raise InputError("a thru is needed among the standards; '{kind: thru}' is a flush one")
        return thrus[0]

    def plan_thrus(self, placing: Placing) -> Recipe:
        """Sweep the thru from port 1 to each other port."""
        pairs = [(1, other) for other in placing.ports[1:]]
        return {"thrus": [placing.between(self.thru(replace(placing, ports=x)), x) for x in pairs]}


class WithReflects(WithStandards):
    """A method that begins with a one-port calibration of some ports."""

    port_standards: dict[Port, list[StandardEntry]] = Field(
        {}, description="Other one-port standards for a port, such as one of the other sex"
    )
    slides: int = Field(6, ge=3, le=100, description="Positions of a sliding load")

    def plan_ports(self, placing: Placing, ports: Iterable[int]) -> Recipe:
        if beyond := [port for port in self.port_standards if port not in placing.ports]:
            raise InputError(
                f"'port_standards' names port {beyond[0]}, and this run calibrates "
                f"{len(placing.ports)}; count the analyser ports that it uses from 1"
            )
        return {f"port {port}": self._reflects(placing, port) for port in ports}

    def solve_port(self, data: StandardData, port: int) -> cal.Calibration:
        swept = data.recipe[f"port {port}"]
        fixed = [x for x in swept if x.standard.kind != "sliding-load"]
        slid = [data.raw(x) for x in swept if x not in fixed]
        raws, ideals = [*map(data.raw, fixed)], [*map(data.ideal, fixed)]
        return cal.one_port(raws, ideals, sliding_load=slid or None)

    def _reflects(self, placing: Placing, port: int) -> list[Acquisition]:
        here = replace(placing, ports=(port,))
        if own := self.port_standards.get(port):
            standards = choose(own, here, mating_sexes(self.test_ports, here), 1, only=True)
        else:
            standards = self.listed(here, 1, ["open", "short", "load"])
        refuse_too_few(standards, placing)
        return [
            placing.on(standard, port, slide)
            for standard in standards
            for slide in (range(1, self.slides + 1) if standard.kind == "sliding-load" else [0])
        ]


class WithIsolation(Method):
    isolation: bool = Field(False, description="Also sweep with loads on the ports")

    def plan_isolation(self, placing: Placing) -> Recipe:
        load = Standard("load", "load")
        return {"isolation": [placing.on_each("isolation", load)]} if self.isolation else {}

    def isolation_sweep(self, data: StandardData) -> Network | None:
        return data.raw(data.recipe["isolation"][0]) if self.isolation else None


def refuse_too_few(standards: Sequence[Standard], placing: Placing) -> None:
    """Refuse one-port standards that cannot calibrate a port."""
    names, f = [standard.name for standard in standards], placing.rig.f
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two standards are named '{twice[0]}'; give each its own 'name'")
    if sum(standard.kind == "sliding-load" for standard in standards) > 1:
        raise InputError("a port takes one sliding load at most")
    distinct = {(standard.network(f).s.round(9) + 0).tobytes() for standard in standards}
    if len(distinct) < 3:
        given = f"{joined(map(repr, names))} make {len(distinct)}" if names else "there are none"
        raise InputError(f"a port needs three different one-port standards, and {given}")
