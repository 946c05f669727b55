"""Sound benches of each kind and method. Each states all the errors that it has."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from benchmarks.slips import physics
from benchmarks.slips.physics import Response, Rng, line, random_device, reflection, scatter
from benchmarks.slips.scene import Scene

Bench = Callable[[Rng], Scene]
POINTS = (21, 51, 101)
_KIT = ["open", "short", "load"]
_STAGE = {"driver": "manual", "travel": ["0 mm", "60 mm"]}


def sweep(scene: Scene, start: float, stop: float, points: int) -> None:
    scene.f = np.linspace(start, stop, points)
    scene.config["sweep"] = {"start": f"{start!r} Hz", "stop": f"{stop!r} Hz", "points": points}


def made(scene: Scene, nominal: Response, sigma: float | None = None) -> Response:
    """Return a part as it was really made: off by its stated uncertainty, and yet reciprocal."""
    sigma = scene.config["uncertainty"]["standards"] if sigma is None else sigma
    error = scatter(scene.rng, sigma, nominal(scene.f).shape[1:])
    return lambda f: nominal(f) + np.triu(error) + np.triu(error, 1).T


def _scene(rng: Rng, calibration: dict[str, Any], kind: str, device: Response) -> Scene:
    noise, repeatability = 10 ** rng.uniform(-4.7, -3.3), rng.uniform(5e-5, 5e-4)
    stated = {"noise": noise, "standards": rng.uniform(5e-4, 3e-3), "repeatability": repeatability}
    config = {
        "bench": {"analyzer": {"driver": "keysight-pna"}},
        "calibration": calibration,
        "procedure": {"kind": kind},
        "uncertainty": stated,
        "simulate": {},
    }
    analyser = physics.Analyser.random(rng)
    scene = Scene(rng, config, np.empty(0), analyser, device, {}, noise, repeatability)
    sweep(scene, 2e9, 8e9, int(rng.choice(POINTS)))
    if rng.random() < 0.4:
        del stated["noise"]
    nominal = dict(zip(_KIT, map(reflection, (1, -1, 0)), strict=True), thru=line(0))
    scene.standards = {name: made(scene, x) for name, x in nominal.items()}
    return scene


def one_port(rng: Rng) -> Scene:
    calibration = {"method": "one-port", "standards": _KIT}
    return _scene(rng, calibration, "one-port", random_device(rng, 1))


def solt(rng: Rng, method: str = "solt") -> Scene:
    calibration = {"method": method, "standards": [*_KIT, "thru"]}
    return _scene(rng, calibration, "two-port", random_device(rng, 2, rng.random() < 0.7))


one_path = partial(solt, method="one-path")


def unknown_thru(rng: Rng) -> Scene:
    scene, delay = solt(rng, "unknown-thru"), rng.uniform(30, 200)
    scene.config["calibration"].update(standards=_KIT, thru_delay=f"{delay:.0f} ps")
    scene.standards["thru"] = line(delay * 1e-12, rng.uniform(0.02, 0.5), rng.uniform(48, 52))
    return scene


def trl(rng: Rng) -> Scene:
    scene = solt(rng)
    lines = {"lines": ["0 mm", "15 mm"], "eps_eff": 1, "line_impedance": "50 ohm"}
    scene.config["calibration"] = {"method": "trl", **lines}
    scene.standards["line 15 mm"] = made(scene, line(15e-3 / physics.C))
    return scene


def multiport(rng: Rng, loads: str = "known") -> Scene:
    scene, ports = solt(rng), 4 if loads == "solved" else int(rng.integers(3, 5))
    sweep(scene, 2e9, 8e9, POINTS[0])
    scene.device = random_device(rng, ports)
    _add_loads(scene, "multiport", ports, loads)
    return scene


def _add_loads(scene: Scene, kind: str, ports: int, loads: str) -> None:
    rng, procedure = scene.rng, scene.config["procedure"]
    procedure.update(kind=kind, ports=ports)
    values = {port: rng.uniform(0.02, 0.12) * physics.turn(rng) for port in range(1, ports + 1)}
    scene.loads = {port: reflection(g, rng.uniform(0, 2e-10)) for port, g in values.items()}
    if loads == "measured":
        procedure["terminations"] = "measure"
    elif loads == "solved":
        procedure.update(solve_terminations=True, check_load=1)
    else:
        scene.config["uncertainty"]["loads"] = 0.002
        scene.loads = {port: made(scene, reflection(g), 0.002) for port, g in values.items()}
        procedure["terminations"] = {
            port: {"kind": "impedance", "impedance": f"{50 * (1 + g) / (1 - g):.6f} ohm"}
            for port, g in values.items()
        }


def state_phase(scene: Scene) -> None:
    middle = scene.f[[scene.f.size // 2]]
    phase = np.angle(scene.device(middle)[0, 1, 0], deg=True) + scene.rng.uniform(-30, 30)
    scene.config["procedure"]["phase"] = {"at": f"{middle[0]:f} Hz", "value": f"{phase:f} deg"}


def sliding(rng: Rng, short: str = "stated") -> Scene:
    """A sliding short in WR-90, behind two fixed shorts and a load or with no kit."""
    offset = {"name": "offset", "kind": "short", "offset": "9.7 mm"}
    calibration = {"method": "one-port", "standards": ["short", offset, "load"]}
    scene = _scene(rng, calibration, "sliding-short", random_device(rng, 2))
    config, stated = scene.config, scene.config["uncertainty"]
    sweep(scene, 8.2e9, 12.4e9, int(rng.choice(POINTS[:2])))
    scene.standards["offset"] = made(scene, physics.offset_short(9.7e-3))
    scene.standards["plate"] = scene.standards["short"]
    config["line"], config["bench"]["stage"] = "WR-90", _STAGE
    config["procedure"]["positions"] = {"start": "1 mm", "step": "2.5 mm", "count": 8}
    stated.update(position="2 um", guide_width="3 um")
    scene.position_error, scene.width = 2e-6, physics.WR90 + rng.normal(0, 3e-6)
    state_phase(scene)
    scene.short, zero = rng.uniform(0.975, 0.997), rng.uniform(-2e-4, 2e-4)
    if short == "stated":
        stated.update(short=0.002, zero="10 um")
        scene.short, zero = 1 - abs(rng.normal(0, 0.002)), rng.normal(0, 1e-5)
    elif short == "measured":
        config["procedure"]["measure_short"] = True
    else:
        config["calibration"] = {"method": "sliding-short"}
    scene.place = lambda x: x + zero
    return scene


measured_short, kit_free = partial(sliding, short="measured"), partial(sliding, short="kit-free")


def kit_free_line(rng: Rng) -> Scene:
    scene = kit_free(rng)
    scene.config["calibration"]["fit_line"] = True
    del scene.config["uncertainty"]["guide_width"]
    scene.width, scene.wall_loss = physics.WR90 + rng.uniform(-5e-5, 5e-5), rng.uniform(0, 0.03)
    return scene


def kit_free_one_port(rng: Rng) -> Scene:
    scene = kit_free(rng)
    scene.config["calibration"]["positions"] = scene.config["procedure"]["positions"]
    scene.config["procedure"], scene.device = {"kind": "one-port"}, random_device(rng, 1)
    return scene


def kit_free_tee(rng: Rng) -> Scene:
    scene = kit_free(rng)
    sweep(scene, 8.2e9, 12.4e9, POINTS[0])
    del scene.config["procedure"]["phase"]
    u, delay = np.array([1, 1, np.sqrt(2)]) / 2, rng.uniform(10, 60)
    s = rng.uniform(0.8, 0.99) * (2 * np.outer(u, u) - np.eye(3))
    scene.device = lambda f: s * physics.delayed(f, delay * 1e-12)[:, None, None]
    scene.config["procedure"]["delays"] = dict.fromkeys(["1,2", "1,3", "2,3"], f"{delay:.0f} ps")
    _add_loads(scene, "multiport-sliding-short", 3, "measured")
    return scene


def reused(bench: Bench, rng: Rng) -> Scene:
    earlier = bench(rng)
    config = deepcopy(earlier.config)
    config["calibration"] = {"file": "earlier.vbcal"}
    del config["uncertainty"]["standards"]
    return replace(earlier, config=config, analyser=replace(earlier.analyser), earlier=earlier)


def interpolated(bench: Bench, rng: Rng) -> Scene:
    """The calibration has steps of 10 to 100 MHz, which its cables allow."""
    scene = reused(bench, rng)
    assert scene.earlier is not None
    start, points = float(scene.f[0]), int(rng.choice(POINTS))
    step = float(rng.choice([10e6, 25e6, 50e6, 100e6]))
    points = min(points, int((scene.f[-1] - start) / step))
    stop = start + step * (points - 1)
    for analyser in (scene.analyser, scene.earlier.analyser):
        analyser.cables = analyser.cables * min(1, 50e6 / step)
    sweep(scene.earlier, start, stop, points)
    sweep(scene, start, stop, int(rng.integers(points // 2, 3 * points)))
    scene.config["calibration"]["interpolate"] = True
    for each in (scene, scene.earlier):
        if "phase" in each.config["procedure"]:
            state_phase(each)
    return scene


def with_drift_check(bench: Bench, rng: Rng) -> Scene:
    scene = bench(rng)
    scene.config["drift"] = True
    return scene


def with_a_resonator(bench: Bench, rng: Rng) -> Scene:
    scene = bench(rng)
    centre = rng.uniform(scene.f[0], scene.f[-1])
    scene.device = physics.resonator(centre, 10 ** rng.uniform(0.5, 2.5), rng.uniform(0.5, 0.99))
    return scene


def with_nothing_stated(rng: Rng) -> Scene:
    """The stage and the guide are true here, since a finding of their errors would be too."""
    usual = [one_port, solt, one_path, unknown_thru, trl, measured_short, kit_free]
    scene = usual[rng.integers(len(usual))](rng)
    scene.config["uncertainty"], scene.position_error, scene.width = {}, 0, physics.WR90
    return scene


SOUND: dict[str, Bench] = {
    "one-port": one_port,
    "SOLT": solt,
    "one-path": one_path,
    "unknown thru": unknown_thru,
    "TRL": trl,
    "known loads": multiport,
    "measured loads": partial(multiport, loads="measured"),
    "solved loads": partial(multiport, loads="solved"),
    "stated short": sliding,
    "measured short": measured_short,
    "kit-free": kit_free,
    "kit-free, line fitted": kit_free_line,
    "kit-free one-port": kit_free_one_port,
    "kit-free tee": kit_free_tee,
    "kit-free, drift checked": partial(with_drift_check, kit_free),
    "SOLT, drift checked": partial(with_drift_check, solt),
    "SOLT, resonator": partial(with_a_resonator, solt),
    "nothing stated": with_nothing_stated,
    "reused SOLT": partial(reused, solt),
    "reused kit-free": partial(reused, kit_free),
    "reused kit-free, line fitted": partial(reused, kit_free_line),
    "interpolated one-port": partial(interpolated, one_port),
    "interpolated SOLT": partial(interpolated, solt),
    "interpolated SOLT, resonator": partial(with_a_resonator, partial(interpolated, solt)),
    "interpolated kit-free": partial(interpolated, kit_free),
}
