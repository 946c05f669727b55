"""The slips. Each spoils a sound bench, by a size that is drawn between two bounds."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks.slips import benches, physics
from benchmarks.slips.benches import SOUND, made, sweep
from benchmarks.slips.physics import C, line, reflection, turn
from benchmarks.slips.running import ASSUMED
from benchmarks.slips.scene import Scene

Spoil = Callable[[Scene, float], None]


@dataclass(frozen=True)
class Slip:
    spoil: Spoil
    benches: tuple[str, ...]
    sizes: tuple[float, float]
    #: The first words of the omission that belongs to this slip. No other omission excuses it.
    own: tuple[str, ...]
    #: No data can show it, and the manual says so in these words.
    blind: str

    def scene(self, seed: int, size: float | None = None) -> Scene:
        rng = np.random.default_rng([seed, *self.spoil.__name__.encode()])
        scene = SOUND[self.benches[seed % len(self.benches)]](rng)
        self.spoil(scene, float(np.exp(rng.uniform(*np.log(self.sizes)))) if size is None else size)
        return scene


SLIPS: dict[str, Slip] = {}


def slip(
    *on: str, sizes: tuple[float, float] = (1, 1), own: str = "", blind: str = ""
) -> Callable[[Spoil], Spoil]:
    def register(spoil: Spoil) -> Spoil:
        SLIPS[spoil.__name__] = Slip(spoil, on, sizes, (own,) * bool(own), blind)
        return spoil

    return register


_SLIDING = ("stated short", "measured short", "kit-free")
_TWO_PORT = ("SOLT", "one-path", "unknown thru", "TRL")


def _exchange(scene: Scene, first: str, second: str) -> None:
    scene.instead.update({first: second, second: first})


def _unstate(scene: Scene, *keys: str) -> None:
    for key in keys:
        scene.config["uncertainty"].pop(key, None)


def _verify(scene: Scene) -> None:
    """Verify with a mismatch, to a tolerance that the stated uncertainties just allow."""
    stated = scene.config["uncertainty"]
    tolerance = 4 * (stated["standards"] + scene.repeatability + scene.noise)
    standard = {"name": "mismatch", "kind": "impedance", "impedance": "75 ohm"}
    scene.config["calibration"]["verify"] = [{"standard": standard, "tolerance": tolerance}]
    scene.standards["mismatch"] = reflection(0.2)


# The sliding short


@slip(*_SLIDING, sizes=(0.003, 0.05), own="loss of the short")
def lossy_short(scene: Scene, loss: float) -> None:
    _unstate(scene, "short")
    scene.short = 1 - loss


@slip(*_SLIDING, sizes=(2e-5, 1e-3), own="zero of the scale")
def wrong_zero(scene: Scene, metres: float) -> None:
    _unstate(scene, "zero")
    scene.config["procedure"]["fit_positions"] = bool(scene.rng.random() < 0.5)
    scene.place = lambda x: x + metres


@slip(*_SLIDING, sizes=(2e-5, 2e-3))
def bad_position(scene: Scene, metres: float) -> None:
    bad, place = 1e-3 + 2.5e-3 * scene.rng.integers(8), scene.place
    scene.place = lambda x: place(x) + metres * (abs(x - bad) < 1e-6)


@slip(*_SLIDING, sizes=(5e-6, 1e-4))
def rough_stage(scene: Scene, metres: float) -> None:
    scene.position_error = metres


@slip(*_SLIDING, "kit-free one-port")
def reversed_scale(scene: Scene, _: float) -> None:
    scene.place = lambda x: 19.5e-3 - x


@slip(*_SLIDING, sizes=(1e-3, 1.5))
def stretched_scale(scene: Scene, share: float) -> None:
    place = scene.place
    scene.place = lambda x: place(x * (1 + share))


@slip(*_SLIDING, "kit-free one-port", sizes=(2e-5, 5e-3))
def wider_guide(scene: Scene, metres: float) -> None:
    scene.width += metres


@slip(*_SLIDING, sizes=(0.01, 1))
def lossy_guide(scene: Scene, nepers_per_metre: float) -> None:
    scene.wall_loss = nepers_per_metre


@slip(*_SLIDING, sizes=(0.1, 5))
def drift_in_a_slide(scene: Scene, degrees: float) -> None:
    scene.config["drift"], scene.drift = True, np.radians(degrees) / 16


@slip(*_SLIDING)
def exchanged_readings(scene: Scene, _: float) -> None:
    _exchange(scene, *(f"position-{x + 1:02}" for x in scene.rng.choice(8, 2, replace=False)))


@slip(*_SLIDING)
def stage_stuck(scene: Scene, _: float) -> None:
    number = scene.rng.integers(1, 8)
    scene.instead[f"position-{number + 1:02}"] = f"position-{number:02}"


@slip("kit-free", "kit-free one-port")
def plate_left_off(scene: Scene, _: float) -> None:
    scene.standards["plate"] = reflection(0.25 * turn(scene.rng))


@slip("measured short", sizes=(0.005, 0.1))
def poor_load_behind_a_measured_short(scene: Scene, size: float) -> None:
    scene.standards["load"] = reflection(size * turn(scene.rng), 1e-10)


@slip("measured short", sizes=(3e-5, 2e-3))
def wrong_offset_behind_a_measured_short(scene: Scene, metres: float) -> None:
    scene.standards["offset"] = physics.offset_short(9.7e-3 + metres)


@slip("reused kit-free", sizes=(2e-5, 1e-3), own="a change of the stage's zero")
def zero_moved_since(scene: Scene, metres: float) -> None:
    place = scene.place
    scene.place = lambda x: place(x) + metres


def delay_for_phase(scene: Scene, device: physics.Response, seconds: float) -> None:
    del scene.config["procedure"]["phase"]
    scene.device, scene.config["procedure"]["delay"] = device, f"{seconds * 1e12:f} ps"


@slip("kit-free", sizes=(2e-3, 40e-3))
def slab_with_a_rough_delay(scene: Scene, length: float) -> None:
    eps = scene.rng.uniform(1.5, 10)
    delay_for_phase(scene, physics.slab(length, eps), length * scene.rng.choice([1, eps**0.5]) / C)


@slip("kit-free", sizes=(90, 270), own=ASSUMED)
def phase_shifter_with_a_delay(scene: Scene, degrees: float) -> None:
    seconds = scene.rng.uniform(20e-12, 200e-12)
    shift = np.exp(-1j * np.radians(degrees))
    delay_for_phase(scene, lambda f: shift * line(seconds, 0.5)(f), seconds)


# Calibrations


@slip("SOLT", sizes=(0.1, 50))
def adapter_as_thru(scene: Scene, ps: float) -> None:
    scene.standards["thru"] = made(scene, line(ps * 1e-12))


@slip("SOLT", sizes=(0.02, 3))
def lossy_thru(scene: Scene, db: float) -> None:
    scene.standards["thru"] = made(scene, line(0, db))


@slip("SOLT", sizes=(0.1, 20))
def other_sex(scene: Scene, ps: float) -> None:
    for name, value in (("open", 1), ("short", -1)):
        scene.standards[f"{name} on 2"] = made(scene, reflection(value, 2e-12 * ps))


@slip("SOLT", "unknown thru")
def open_for_short_on_one_port(scene: Scene, _: float) -> None:
    _exchange(scene, "port2-open", "port2-short")


@slip("one-port", "SOLT", "one-path", "unknown thru", "stated short")
def load_for_short(scene: Scene, _: float) -> None:
    _exchange(scene, "port1-load", "port1-short")


@slip("one-port", "SOLT", "one-path", "stated short")
def standard_left_on(scene: Scene, _: float) -> None:
    scene.instead["port1-load"] = "port1-short"


@slip(*_TWO_PORT)
def thru_not_connected(scene: Scene, _: float) -> None:
    scene.standards["thru"] = lambda f: reflection(0.98, 5e-12)(f) * np.eye(2) + 1e-4


@slip("one-path")
def not_turned(scene: Scene, _: float) -> None:
    scene.instead["reverse"] = "forward"


@slip("TRL", "unknown thru", sizes=(0.01, 0.2), own="switch terms")
def switch_terms_left_out(scene: Scene, size: float) -> None:
    scene.config["calibration"]["switch_terms"] = False
    scene.analyser.switch = size * turn(scene.rng, (2,))


@slip("TRL", sizes=(0.5, 8), own="the impedance of the TRL lines")
def line_not_50_ohm(scene: Scene, lower: float) -> None:
    del scene.config["calibration"]["line_impedance"]
    scene.standards["line 15 mm"] = line(15e-3 / C, ohms=50 - lower)


@slip("TRL", sizes=(1e-4, 30e-3))
def wrong_line(scene: Scene, longer: float) -> None:
    scene.standards["line 15 mm"] = made(scene, line((15e-3 + longer) / C))


@slip("unknown thru", sizes=(2e-9, 12e-9), own="a thru too long")
def long_unknown_thru(scene: Scene, seconds: float) -> None:
    sweep(scene, 1e8, 6e9, 60)
    del scene.config["calibration"]["thru_delay"]
    scene.standards["thru"] = line(seconds, 0.5)


@slip("unknown thru", sizes=(20e-12, 500e-12))
def wrong_thru_delay(scene: Scene, longer: float) -> None:
    scene.config["calibration"]["thru_delay"] = "50 ps"
    scene.standards["thru"] = line(50e-12 + longer, 0.1)


@slip("interpolated one-port", "interpolated SOLT", sizes=(1e-9, 12e-9))
def interpolated_behind_a_cable(scene: Scene, seconds: float) -> None:
    assert scene.earlier is not None
    sweep(scene.earlier, 2e9, 6e9, 41)
    sweep(scene, 2e9, 6e9, int(scene.rng.integers(50, 200)))
    scene.analyser.cables = scene.earlier.analyser.cables = np.full(2, seconds)


@slip("one-port", "SOLT", own="mismatch")
def response_only(scene: Scene, _: float) -> None:
    one = "short" if scene.config["procedure"]["kind"] == "one-port" else "thru"
    scene.config["calibration"] = {"method": "response", "standards": [one]}


@slip("one-port", "SOLT", own="the analyser's errors")
def uncorrected(scene: Scene, _: float) -> None:
    scene.config["calibration"] = {"method": "none"}


@slip("one-port", sizes=(0.005, 0.1))
def poor_load_verified(scene: Scene, size: float) -> None:
    scene.standards["load"] = reflection(size * turn(scene.rng))
    _verify(scene)


@slip("reused SOLT", sizes=(0.05, 0.1))
def failed_calibration_reused(scene: Scene, size: float) -> None:
    assert scene.earlier is not None
    poor_load_verified(scene.earlier, size)


# Noise and drift


@slip("one-port", "SOLT", "TRL", "kit-free", "measured short", "measured loads", sizes=(3, 100))
def noise_understated(scene: Scene, times: float) -> None:
    if scene.config["procedure"]["kind"] in ("one-port", "two-port"):
        sweep(scene, 2e9, 8e9, int(scene.rng.integers(41, 120)))
    scene.config["uncertainty"]["noise"] = scene.noise
    scene.noise *= times


@slip("reused SOLT", "reused kit-free", sizes=(3, 100), own="trace noise")
def noisier_than_the_calibration(scene: Scene, times: float) -> None:
    _unstate(scene, "noise")
    scene.noise *= times


@slip("one-port", *_TWO_PORT, "kit-free one-port", sizes=(0.02, 2))
def drift_checked(scene: Scene, degrees: float) -> None:
    scene.config["drift"], scene.drift = True, np.radians(degrees)


@slip("reused SOLT", "reused kit-free", sizes=(0.1, 10), own="drift since the calibration")
def drift_since(scene: Scene, degrees: float) -> None:
    scene.flexed = lambda f: np.exp(1j * np.radians(degrees) * f / f[-1])[:, None]


# N-ports


@slip("solved loads", own="loads that were moved")
def loads_moved(scene: Scene, _: float) -> None:
    scene.loads_move = True
    if scene.rng.random() < 0.5:
        del scene.config["procedure"]["check_load"]


@slip("known loads", own="loads")
def loads_taken_as_perfect(scene: Scene, _: float) -> None:
    _unstate(scene, "loads")
    del scene.config["procedure"]["terminations"]


@slip("known loads", "measured loads")
def known_loads_moved(scene: Scene, _: float) -> None:
    scene.loads_move = True


@slip("measured loads", "kit-free tee", sizes=(2, 200))
def loads_through_an_adapter(scene: Scene, ps: float) -> None:
    scene.standards["adapter"] = line(ps * 1e-12)


@slip("measured loads", sizes=(2, 200))
def loads_through_a_stated_adapter(scene: Scene, ps: float) -> None:
    scene.standards["adapter"] = made(scene, line(ps * 1e-12))
    scene.config["procedure"]["termination_adapter"] = {"kind": "thru", "delay": f"{ps:f} ps"}


@slip("known loads", "measured loads", "solved loads")
def exchanged_pairs(scene: Scene, _: float) -> None:
    _exchange(scene, "pair-1-2", "pair-1-3")


@slip("known loads", "measured loads", "solved loads", sizes=(0.003, 0.2))
def loose_joint_in_a_pair(scene: Scene, size: float) -> None:
    scene.loose["pair-1-3"] = size * turn(scene.rng)


# Slips that no data can show

_blind = partial(slip, "one-port")


@_blind("SOLT", sizes=(0.01, 0.1), blind="a wrongly defined load")
def poor_load(scene: Scene, size: float) -> None:
    scene.standards["load"] = reflection(size * turn(scene.rng))


@_blind(blind="an open and a short exchanged")
def open_for_short(scene: Scene, _: float) -> None:
    _exchange(scene, "port1-open", "port1-short")


@_blind("SOLT", sizes=(0.01, 0.1), blind="a loose joint")
def loose_device(scene: Scene, size: float) -> None:
    scene.loose["device"] = size * turn(scene.rng)


@_blind("SOLT", "kit-free", sizes=(0.5, 10), blind="a cable that moved")
def cable_moved(scene: Scene, degrees: float) -> None:
    drift_since(scene, degrees)


@_blind("SOLT", sizes=(0.005, 0.05), blind="compression")
def compression(scene: Scene, share: float) -> None:
    scene.analyser.compression = share


@_blind(sizes=(10, 100), blind="under 40 points")
def noise_understated_in_few_points(scene: Scene, times: float) -> None:
    noise_understated(scene, times)
    sweep(scene, 2e9, 8e9, 21)


@slip("SOLT", sizes=(1e-3, 1e-2), blind="leakage")
def leakage(scene: Scene, size: float) -> None:
    scene.device, scene.analyser.leakage = line(1e-10, 40), size * turn(scene.rng)


@slip("one-path", "TRL", sizes=(1, 10), blind="an adapter as the thru")
def adapter_as_unchecked_thru(scene: Scene, ps: float) -> None:
    adapter_as_thru(scene, ps)


@slip("kit-free", sizes=(2e-5, 3e-4), blind="a gap behind the plate")
def gap_at_the_plate(scene: Scene, metres: float) -> None:
    scene.standards["plate"] = physics.offset_short(metres)


@slip("SOLT", blind="the wrong way round")
def device_reversed(scene: Scene, _: float) -> None:
    scene.meant = device = scene.device
    scene.device = lambda f: device(f)[:, ::-1, ::-1]


@slip("kit-free", sizes=(1.05, 3), blind="not reciprocal")
def one_way_device(scene: Scene, ratio: float) -> None:
    device = scene.device
    scene.device = lambda f: device(f) * [[1, ratio**-2], [1, 1]]
    benches.state_phase(scene)
