"""The loads on a device's idle ports, for the procedures that measure it pair by pair."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import Field

from vnabench import calibration as cal
from vnabench.errors import InputError, joined
from vnabench.findings import announce
from vnabench.network import Network, Standard, deembed, select_ports
from vnabench.network.arrays import Complex
from vnabench.network.uncertainty import LOADS
from vnabench.procedures.config.common import MAX_PORTS, Port, StandardEntry
from vnabench.procedures.plan.acquisition import Acquisition
from vnabench.procedures.plan.procedure import DeviceData, Disagreement, Procedure, Reduction
from vnabench.procedures.plan.rig import Rig
from vnabench.procedures.plan.setup import Part, Setup

_EXTRA = "reflection-1"


class Pairwise(Procedure):
    """The keys of a device that is measured pair by pair."""

    ports: int = Field(ge=2, le=MAX_PORTS, description="Of the device")
    terminations: Literal["measure"] | dict[Port, StandardEntry] = Field(
        {}, description="Each port's load, or measure; those left out are taken as perfect"
    )
    solve_terminations: bool = Field(False, description="Solve for the loads that are left out")
    check_load: Port | None = Field(None, description="A solved load to read directly, as a check")
    termination_adapter: StandardEntry | None = Field(
        None, description="The two-port that loads are read through, with its port 2 at the load"
    )

    @property
    def reads_loads(self) -> bool:
        """Whether any key speaks of a load on the analyser."""
        asked = self.check_load is not None or self.termination_adapter is not None
        return asked or self.terminations == "measure"

    @property
    def load_definitions(self) -> dict[int, StandardEntry]:
        return {} if self.terminations == "measure" else self.terminations

    @property
    def loads_allowed_for(self) -> bool:
        """Whether no load is merely taken as perfect."""
        return self._all_known or self.solve_terminations

    def error_sources(self, rig: Rig) -> list[str]:
        solved = self.solve_terminations and not self.load_definitions
        assumed = self.ports > 2 and self.terminations != "measure" and not solved
        unchecked = self.solves_loads and self.check_load is None and not rig.routes
        moved = "loads that were moved between ports (see 'check_load')"
        return [*super().error_sources(rig), *[LOADS] * assumed, *[moved] * unchecked]

    @property
    def solves_loads(self) -> bool:
        return self.solve_terminations and self.ports > 2 and not self._all_known

    @property
    def residuals_show_noise(self) -> bool:
        """Whether there are readings to spare, and nothing but noise to make them disagree."""
        return self.loads_allowed_for and self.ports > (2 if self._all_known else 3)

    @property
    def _all_known(self) -> bool:
        return self.terminations == "measure" or len(self.load_definitions) == self.ports


def disagreement(
    settings: Pairwise, pairs: Mapping[tuple[int, int], Network], loads: Mapping[int, Complex]
) -> Disagreement:
    from vnabench.calibration.multiport.load_check import reflection_misfits

    misfits = reflection_misfits({key: pair.s for key, pair in pairs.items()}, loads)
    solved = (
        0 if settings.terminations == "measure" else settings.ports - len(settings.load_definitions)
    )
    spare = misfits.shape[1] - settings.ports - solved * settings.solve_terminations
    return Disagreement(misfits, 2 * spare)


def acquisitions(settings: Pairwise, rig: Rig, swept: tuple[int, ...]) -> list[Acquisition]:
    """Return the sweeps that the loads call for, besides those of the pairs."""
    for port, standard in _defined_loads(settings, rig).items():
        if port > settings.ports:
            raise InputError(f"there is a load for port {port} of a {settings.ports}-port")
        if standard.network(rig.f).ports != 1:
            raise InputError(f"the load '{standard.name}' is not a one-port")
    if settings.reads_loads and rig.routes:
        raise InputError("a switch's own loads cannot be measured; use 'solve_terminations' alone")
    adapter = _adapter(settings, rig)
    planned = [
        Acquisition(_name(port), _on_the_analyser(rig, port, adapter), swept)
        for port in _ports_read(settings)
    ]
    if not _needs_extra(settings):
        return planned
    if rig.routes:
        raise InputError("a three-port behind a switch needs one known load to solve the others")
    return [*planned, Acquisition(_EXTRA, rig.device_setup((1,), settings.ports), swept)]


def _defined_loads(settings: Pairwise, rig: Rig) -> dict[int, Standard]:
    """Return the loads that have a definition, perfect ones too if they have an uncertainty."""
    sigma = rig.uncertainty.loads
    perfect = sigma is not None and not settings.loads_allowed_for
    loads = {
        port: Standard(f"load {port}", "load", z0=rig.z0, uncertainty=sigma)
        for port in _all(settings)
    }
    stated = {
        port: rig.standards.get(entry, sigma) for port, entry in settings.load_definitions.items()
    }
    return {**loads, **stated} if perfect else stated


def known_loads(settings: Pairwise, data: DeviceData) -> dict[int, Network]:
    if settings.terminations == "measure":
        return {port: _read_load(settings, data, port) for port in _all(settings)}
    return {
        port: data.load(load, port) for port, load in _defined_loads(settings, data.rig).items()
    }


def check_load(settings: Pairwise, data: DeviceData, assembly: "cal.Assembly") -> None:
    """Compare a solved load with its direct reading, if there is one."""
    from vnabench.calibration.multiport.load_check import compare_load

    if (port := settings.check_load) is not None:
        announce(compare_load(assembly, port, _read_load(settings, data, port)))


def check_given_loads(
    settings: Pairwise, pairs: Mapping[tuple[int, int], Network], assembly: "cal.Assembly"
) -> None:
    """Test loads that were defined or read against the pairs, unless those are doubted already."""
    from vnabench.calibration.multiport.load_check import compare_reflections

    stated = all(load.uncertain.known for load in assembly.terminations.values())
    if settings.ports > 2 and stated and not settings.solves_loads and not assembly.findings:
        announce(compare_reflections(assembly, pairs))


def extra_reflections(settings: Pairwise, data: DeviceData) -> dict[int, Network]:
    return {1: select_ports(data.corrected(_EXTRA), 1)} if _needs_extra(settings) else {}


def reduction(settings: Pairwise, assembly: "cal.Assembly") -> Reduction:
    """Return an assembly as a result, with its loads where they were found here."""
    found = settings.terminations == "measure" or settings.solve_terminations
    facts = load_facts(assembly, known=found or bool(settings.load_definitions))
    if settings.solves_loads:
        facts["Direct reading of a load"] = (
            "none, so nothing shows that each load stayed with its port"
            if settings.check_load is None
            else f"that of port {settings.check_load}, as a check of the solved one"
        )
    return Reduction(
        assembly.network,
        {"repeated reflections": assembly.residual} if settings.ports > 2 else {},
        facts=facts,
        loads=_determined(assembly) if found else {},
    )


def load_facts(assembly: "cal.Assembly", *, known: bool) -> dict[str, str]:
    sizes = [f"{np.nanmax(np.abs(x.s)):.3f} (port {p})" for p, x in _determined(assembly).items()]
    if not known:
        return {"Loads": "taken as perfect"}
    return {"Loads": f"they reflect at most {joined(sizes)}" if sizes else "not determined"}


def _determined(assembly: "cal.Assembly") -> dict[int, Network]:
    return {port: load for port, load in assembly.terminations.items() if np.isfinite(load.s).any()}


def _all(settings: Pairwise) -> range:
    return range(1, settings.ports + 1)


def _name(port: int) -> str:
    return f"load-{port}"


def _needs_extra(settings: Pairwise) -> bool:
    """The pairs of a three-port are one equation short of solving all its loads."""
    return settings.solve_terminations and settings.ports == 3 and not settings.terminations


def _ports_read(settings: Pairwise) -> list[int]:
    """The ports whose loads go on the analyser."""
    if (port := settings.check_load) is not None:
        if not settings.solves_loads or port > settings.ports or port in settings.load_definitions:
            raise InputError(f"'check_load' checks a solved load, and port {port} has none")
        return [port]
    if settings.terminations == "measure":
        return [*_all(settings)]
    if settings.termination_adapter is not None:
        raise InputError("'termination_adapter' needs 'terminations: measure', or 'check_load'")
    return []


def _adapter(settings: Pairwise, rig: Rig) -> Standard | None:
    if settings.termination_adapter is None:
        return None
    adapter = rig.standards.get(settings.termination_adapter, rig.uncertainty.standards)
    s = adapter.network(rig.f).s
    if adapter.ports != 2 or not (np.abs(s[:, 0, 1] * s[:, 1, 0]) > 0).all():
        raise InputError(
            f"the adapter '{adapter.name}' must be a two-port that transmits both ways"
        )
    return adapter


def _read_load(settings: Pairwise, data: DeviceData, port: int) -> Network:
    read, adapter = select_ports(data.corrected(_name(port)), 1), _adapter(settings, data.rig)
    return read if adapter is None else deembed(read, fixtures={1: data.definition(adapter)})


def _on_the_analyser(rig: Rig, port: int, adapter: Standard | None) -> Setup:
    name = adapter.name if adapter else ""
    return rig.setup(Part("termination", ((1, 1),), name, port=port, standard=adapter))
