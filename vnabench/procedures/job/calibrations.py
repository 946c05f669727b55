"""Each path's calibration in a plan: its standards or its saved file, and its verifications."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from vnabench import calibration as cal
from vnabench.errors import InputError
from vnabench.findings import collected
from vnabench.network import Network, Standard
from vnabench.network.arrays import Real
from vnabench.network.grid import same_grid
from vnabench.procedures.config.calibration import CalibrationSpec
from vnabench.procedures.job.lender import with_origin
from vnabench.procedures.methods import METHODS
from vnabench.procedures.plan.acquisition import Acquisition, Route
from vnabench.procedures.plan.inputs import Inputs
from vnabench.procedures.plan.method import Method, Placing, Recipe
from vnabench.procedures.plan.plan import Verification
from vnabench.procedures.plan.rig import Rig
from vnabench.procedures.plan.saved import only_strays, saved_file

_NEEDS_REVERSE = "does not work with only port 1 driving; use one-path, response or analyzer"


def plan_recipes(
    spec: CalibrationSpec | None, rig: Rig, measuring: Sequence[Acquisition]
) -> dict[Route, Recipe]:
    if not isinstance(spec, Method):
        return {}
    if rig.forward_only and not (spec.one_path or spec.partial):
        raise InputError(f"{spec.method} {_NEEDS_REVERSE}")
    if (ports := len(measuring[0].ports)) not in spec.corrects:
        *others, last = (name for name, x in METHODS.items() if _corrects_fully(x, ports))
        advice = f"{', '.join(others)} or {last}" if others else last
        raise InputError(
            f"{spec.method} cannot correct the {ports}-port sweeps of this procedure; use {advice}"
        )
    return {x.route: spec.plan(x) for x in _placings(rig, measuring)}


def plan_verifications(
    spec: CalibrationSpec | None, rig: Rig, measuring: Sequence[Acquisition]
) -> list[Verification]:
    return [
        Verification(entry.tolerance, _verifying(placing, placing.standard(entry.standard)))
        for placing in _placings(rig, measuring, "verify-")
        for entry in (spec.verify if spec else ())
    ]


def load_saved(
    spec: CalibrationSpec | None, inputs: Inputs, rig: Rig, measuring: Sequence[Acquisition]
) -> dict[Route, cal.Calibration]:
    if spec is None or spec.file is None:
        return {}
    saved = {x.route: _load(spec.file, inputs, x) for x in _placings(rig, measuring)}
    for calibration in saved.values():
        if rig.forward_only and calibration.method not in ("one-path", "response"):
            raise InputError(f"a saved {calibration.method} calibration {_NEEDS_REVERSE}")
        # A trial shows now, and not after the measuring, whether it covers the sweep.
        f, ports = calibration.f if _same_sweep(calibration.f, rig.f) else rig.f, calibration.ports
        blank = Network(f, np.full((f.size, ports, ports), 0.5), name="the sweep")
        with collected():
            calibration.correct(blank, interpolate=spec.interpolate)
    return saved


def reference(rig: Rig, recipes: Iterable[Recipe], saved: Iterable[cal.Calibration]) -> float:
    """Return the calibration's reference impedance. A definition referred to another is refused."""

    def of(standard: Standard) -> complex:
        return complex(standard.network(rig.f).z0[0, 0])

    firsts = [part[0] for recipe in recipes for part in recipe.values() if part]
    # A port takes its reference from its own standards, and from a thru only if it has none.
    defining = [x for x in firsts if len(x.ports) == 1] or [
        x for x in firsts if x.standard.ports == 2
    ]
    ports = [of(x.standard) for x in defining] + [z for each in saved for z in each.z0[0]]
    for standard in rig.standards.built if ports else ():
        if of(standard) not in ports:
            raise InputError(
                f"'{standard.name}' is referred to {of(standard).real:g} ohm, and the calibration "
                f"to {ports[0].real:g} ohm; give it that 'z0', or renormalise its file"
            )
    return float(ports[0].real) if ports else rig.z0


def _placings(rig: Rig, measuring: Sequence[Acquisition], prefix: str = "") -> list[Placing]:
    ports = tuple(range(1, len(measuring[0].ports) + 1))
    routes = dict.fromkeys(x.route for x in measuring)
    return [Placing(rig, route, ports, prefix) for route in routes]


def _corrects_fully(method: type[CalibrationSpec], ports: int) -> bool:
    return issubclass(method, Method) and ports in method.corrects and not method.partial


def _verifying(placing: Placing, standard: Standard) -> list[Acquisition]:
    """Sweep a standard on every port, or between the ports."""
    every, forward = placing.ports, placing.rig.forward_only
    one_path = placing.rig.one_path or forward
    if standard.ports > len(every):
        raise InputError(f"'{standard.name}' is a two-port, and one port is calibrated")
    if standard.ports == 1:
        sweeps = [placing.on(standard, port) for port in (every[:1] if one_path else every)]
    elif one_path and not forward:
        sweeps = [placing.between(standard, (1, 2)), placing.between(standard, (2, 1))]
    else:
        sweeps = [placing.between(standard, (1, other)) for other in every[1:]]
    return [replace(sweep, ports=every, forward=forward) for sweep in sweeps]


def _load(named: str, inputs: Inputs, placing: Placing) -> cal.Calibration:
    refusal = "each path of a switch has its own calibration; name the run's folder"
    name = saved_file(named, placing.route, refusal)
    calibration, ports = cal.load(inputs.path(name)), len(placing.ports)
    if calibration.ports != ports:
        raise InputError(
            f"{name} is a {calibration.ports}-port calibration, and the sweeps are {ports}-ports"
        )
    return with_origin(calibration, inputs, named, name)


def _same_sweep(swept: Real, asked: Real) -> bool:
    return only_strays(swept, asked) and same_grid(swept[[0, -1]], asked[[0, -1]])
