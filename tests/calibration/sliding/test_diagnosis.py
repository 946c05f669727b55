import numpy as np
import pytest

from tests.calibration.sliding.bench import (
    BAND,
    DELAY,
    MISMATCHED,
    STEPS,
    WR90,
    WU,
    device,
    gaussian,
    guide_gamma,
    measure,
    networks,
    seen,
    short,
)
from vnabench import Coax, VnabenchWarning, Waveguide
from vnabench.calibration import fit_terminations, one_port, sliding_short
from vnabench.calibration.passivity import not_passive

pytestmark = pytest.mark.filterwarnings("ignore::vnabench.VnabenchWarning")

NOISE = 3e-4


def diagnosed(readings, positions=STEPS, line=WR90, **options):
    result = sliding_short(readings, positions, line, delay=DELAY, **options)
    return result, " ".join(x for x in result.warnings if "sign of S21" not in x)


@pytest.mark.parametrize("noise", [0, NOISE])
@pytest.mark.parametrize("values", [WU, MISMATCHED, (0, 1, 0)])
@pytest.mark.parametrize("positions", [STEPS[::-1], -STEPS])
def test_a_scale_that_runs_the_wrong_way(positions, values, noise):
    result, said = diagnosed(measure(s=device(BAND, values), noise=noise), positions)
    assert said.startswith("The position scale runs the wrong way")
    assert result.flagged.all()


@pytest.mark.parametrize("f", [BAND, BAND[100:101]])
@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (1e3, "in mm had been taken as m,"),
        (1e-3, "1000 times as large"),
        (10, "in mm had been taken as cm"),
        (1 / 25.4, "in inch had been taken as mm"),
    ],
)
def test_the_wrong_unit(factor, words, f):
    result, said = diagnosed(measure(f, noise=NOISE), STEPS * factor)
    assert "wrong unit" in said
    assert words in said
    assert result.flagged.all()


@pytest.mark.parametrize("f", [BAND, BAND[::50]])
@pytest.mark.parametrize("line", [Waveguide("WR-112"), Waveguide("WR-75"), Coax()])
def test_the_wrong_guide(line, f):
    result, said = diagnosed(measure(f, noise=NOISE), line=line)
    assert f"suit WR-90 and not {line}" in said
    assert result.flagged.all()


@pytest.mark.parametrize(
    ("truth", "words"),
    [
        ({"gamma": guide_gamma(BAND, 22.5e-3)}, "a guide width of 22.5 mm"),
        ({"gamma": guide_gamma(BAND) + 1}, "loss or phase constant"),
        ({"positions": STEPS * 1.025}, "positions 1.02"),
        ({"positions": STEPS[[0, 1, 5, 3, 4, 2, 6, 7]]}, "reading 3 and reading 6 were exchanged"),
        ({"positions": STEPS + np.array([1, -1, 1, 1, -1, -1, 1, -1]) * 5e-5}, "about 50 um rms"),
    ],
)
def test_other_causes(truth, words):
    result, said = diagnosed(measure(noise=NOISE, **truth))
    assert words in said
    assert result.suspect is None


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"noise": NOISE, "position_uncertainty": 1e-5},
        {"fit_propagation": True},
        {"fit_positions": True},
    ],
)
@pytest.mark.parametrize("bad", [0, 3, 7])
def test_one_bad_position(bad, options):
    positions = STEPS + 4e-4 * (np.arange(8) == bad)
    result, said = diagnosed(measure(positions=positions, noise=NOISE), **options)
    assert result.suspect == bad
    assert f"position {bad + 1} (" in said.lower()


@pytest.mark.parametrize("points", [1, 201, 2001])
def test_one_noisy_sweep_is_named_by_its_file(points):
    f = np.linspace(8.2e9, 12.4e9, points)
    readings = measure(f, noise=NOISE)
    readings[4] = measure(f, noise=0.02)[4]
    result, said = diagnosed(readings, names=[f"{x}.s1p" for x in "abcdefgh"])
    assert result.suspect == 4
    assert "position 5 (10 mm, e.s1p)" in said


def test_positions_keep_their_numbers_when_some_are_left_out():
    readings = measure(positions=STEPS + 4e-4 * (np.arange(8) == 5))
    result, said = diagnosed(readings[2:], STEPS[2:], numbers=range(3, 9))
    assert result.suspect == 3
    assert "position 6 (12.5 mm)" in said


def test_a_residual_beyond_the_stated_noise():
    assert "larger than the noise explains" in diagnosed(measure(noise=2e-3), noise=1e-3)[1]


def test_drift_shows_without_a_stated_noise():
    drift = gaussian(np.random.default_rng(0), (8, 1), 3e-3) * np.exp(-1j * BAND / 1e9)
    readings = networks(BAND, [x.s[:, 0, 0] for x in measure(noise=1e-4)] + drift)
    assert "larger than the noise explains" in diagnosed(readings)[1]
    assert diagnosed(readings, diagnose=False)[1] == ""


def test_gain_is_judged_alike_with_and_without_the_whole_covariance():
    s = device(BAND) * np.linspace(0.8, 1.3, BAND.size)[:, None, None]
    with pytest.warns(VnabenchWarning, match="not passive"):
        result = sliding_short(measure(s=s, noise=2e-2), STEPS, WR90)
    assert not_passive(result.network, result.readings) in result.findings


def test_a_result_that_is_not_passive():
    assert "not passive" in diagnosed(measure(noise=NOISE), reflection=-0.5)[1]


@pytest.mark.parametrize("order", [[1, 0, 2], [2, 1, 0], [0, 2, 1]])
def test_exchanged_standards(order):
    ideal = np.vstack([short([0, 9.7e-3], guide_gamma(BAND)), 0 * BAND])
    calibration = one_port(networks(BAND, ideal[order]), networks(BAND, ideal))
    raw = measure(s=device(BAND, (0.6j, 0.8, 0.6j)), noise=NOISE)
    said = diagnosed([calibration.correct(x).replace(flagged=None) for x in raw])[1]
    assert "standards" in said
    assert "exchanged" in said


def test_a_wrong_ideal_is_named():
    g = short(STEPS, guide_gamma(BAND))
    g[5] *= 0.9
    assert fit_terminations(measure(noise=NOISE), networks(BAND, g)).suspect == 5


def clean_run(seed):
    """A random passive device, often lossless, behind a slightly wrong calibration."""
    rng = np.random.default_rng(seed)
    f = np.linspace(8.2e9, 12.4e9, rng.choice([1, 3, 11, 51, 201]))
    count, noise = rng.choice([4, 5, 8, 12]), rng.choice([0, 1e-5, 1e-4, 1e-3])
    size, (one, two) = rng.uniform(0, 0.85), np.exp(2j * np.pi * rng.uniform(size=2))
    values = np.array([size * one**2, 1j * np.sqrt(1 - size**2) * one * two, size * two**2])
    s, positions = device(f, values * rng.choice([1, 0.8])), np.arange(count) * 0.022 / count
    options = {"noise": noise} if seed % 2 else {}
    actual = positions
    if seed % 3 == 0:
        options["position_uncertainty"] = 2e-5
        actual = positions + 2e-5 * rng.normal(size=count)
    if count > 5 and f.size > 3 and seed % 5 == 0:
        options[["fit_positions", "fit_propagation"][seed % 15 // 10]] = True
    directivity, tracking, match = gaussian(rng, 3, 3e-3)
    box = device(f, (directivity, 1 + tracking, match), 0)
    readings = seen(box, seen(s, short(actual, guide_gamma(f))))
    return diagnosed(
        networks(f, readings + gaussian(rng, readings.shape, noise)), positions, **options
    )


def test_fewer_than_one_clean_run_in_a_hundred_raises_an_alarm():
    alarms = [said for _, said in map(clean_run, range(500)) if said]
    assert len(alarms) < 5, alarms
