"""What the intervals hold, and what a run says that they leave out."""

import numpy as np
import pytest

import vnabench as vb
from tests.procedures.scenarios import ONE_PORT, alarms, rough_run, trials
from tests.procedures.support import SLIDING, TWO_PORT, UHF, random_device, simulated, wu_device
from tests.procedures.trials import REGION, Trial, coverage, job_of
from vnabench.network import uncertainty as sources
from vnabench.procedures.reduce.omissions import omitted

pytestmark = pytest.mark.filterwarnings("ignore::vnabench.VnabenchWarning")

SHEET = {
    "directivity": "-40 dB",
    "source_match": "-34 dB",
    "load_match": "-28 dB",
    "tracking": "0.05 dB",
}
LEFT_OUT = "Not in the intervals"


def trial(changes):
    job = job_of(TWO_PORT, changes)
    return Trial(job, 1, random_device(job.plan.procedure.ports, job.plan.rig.f))


def codes(run):
    return [x.code for x in run.findings]


def from_file(folder, device, **sections):
    vb.write(device, file := folder / f"device.s{device.ports}p")
    kind = {1: {"kind": "one-port"}, 2: {"kind": "two-port"}}[device.ports]
    config = {"files": {"device": str(file)}, "calibration": {"method": "none"}, "procedure": kind}
    (result,) = vb.run({**config, **sections}, out=folder / "run").devices.values()
    return result


@pytest.mark.parametrize(
    ("calibration", "named"),
    [
        ({"method": "response", "standards": ["thru"]}, "mismatch"),
        ({"method": "none"}, "the analyser's errors"),
        (None, "the analyser's errors"),
    ],
)
def test_a_result_with_no_budget_still_lists_what_it_cannot_know(tmp_path, calibration, named):
    result = simulated(tmp_path, TWO_PORT, random_device(2), calibration=calibration)
    assert not result.network.budget
    listed, advice = result.devices["pad"].facts[LEFT_OUT].split("; ")
    assert named in listed
    assert "trace noise" in listed
    assert ("'residual'" in advice) == (named != "mismatch")


def test_no_key_is_advised_for_what_has_none(tmp_path):
    stated = {"noise": 1e-4, "standards": 1e-3, "repeatability": 1e-3}
    calibration = {"method": "response", "standards": ["thru"], "isolation": True}
    result = simulated(
        tmp_path, TWO_PORT, random_device(2), calibration=calibration, uncertainty=stated
    )
    assert result.devices["pad"].facts[LEFT_OUT] == "mismatch"


def test_corrected_files_list_the_other_calibration(tmp_path):
    assert "the other calibration" in from_file(tmp_path, random_device(2)).facts[LEFT_OUT]


def test_a_data_sheet_gives_the_textbook_bounds(tmp_path):
    device = random_device(2)
    result = from_file(tmp_path, device, uncertainty={"residual": SHEET})
    (s11, s12), (s21, s22) = np.abs(device.s[0])
    d, source, load, t = 0.01, 10**-1.7, 10**-1.4, 10**0.0025 - 1
    reflection = np.linalg.norm([d, t * s11, source * s11**2, load * s21 * s12])
    transmission = s21 * np.linalg.norm([t, source * s11, load * s22])
    for entry, bound in ((0, reflection), (1, transmission)):
        expected = np.eye(2) * (bound / 2) ** 2
        np.testing.assert_allclose(result.network.covariance[0, entry, 0], expected, atol=1e-12)
    assert "calibration" not in result.facts[LEFT_OUT]
    assert not result.findings


@pytest.mark.parametrize("ports", [1, 3])
def test_residual_terms_serve_any_number_of_ports(ports):
    kind = {"kind": "one-port"} if ports == 1 else {"kind": "multiport", "ports": 3}
    run = trial(
        {
            "calibration": {"method": "none"},
            "procedure": kind,
            "bench.analyzer.ports": [1, 2, 3],
            "uncertainty.residual": {"directivity": "-40 dB"},
        }
    )
    np.testing.assert_allclose(run.network.covariance[0, :, :, 0, 0], np.eye(ports) * 0.005**2)
    left = omitted(run.job.plan, run.network)
    assert sources.SOURCE_MATCH in left
    assert (sources.LOAD_MATCH in left) == (ports > 1)


def test_monte_carlo_draws_the_residual_terms():
    stated = {"residual": SHEET, "monte_carlo": 100}
    run = trial({"calibration": {"method": "none"}, "uncertainty": stated})
    assert float(run.reduction.facts["Monte Carlo"].split()[3]) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"directivity": "42 dB"}, "negative"),
        ({"directivity": 0.01}, "dB"),
        ({"tracking": "-40 dB"}, "0.02 dB"),
        ({}, "give 'directivity'"),
    ],
)
def test_impossible_residual_terms_are_refused(terms, cause):
    with pytest.raises(vb.InputError, match=cause):
        job_of({**TWO_PORT, "uncertainty": {"residual": terms}})


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"uncertainty.position": "5 um"}, "position"),
        ({"uncertainty.loads": 0.01}, "loads"),
        ({"uncertainty.residual": {"tracking": "0.1 dB"}}, "residual.tracking"),
        ({"calibration": {"method": "none"}, "uncertainty.standards": 0.01}, "standards"),
    ],
)
def test_a_key_with_no_effect_gets_a_finding(changes, key):
    (text,) = (x.text for x in trial(changes).findings if x.code == "uncertainty-unused")
    assert f"'uncertainty.{key}' has no effect" in text


def test_keys_that_count_get_none():
    assert not next(trials("sliding short", 1)).findings
    assert not next(trials("known loads", 1)).findings


def test_an_estimated_noise_gives_regions_that_hold_and_no_finding():
    runs = [rough_run(seed) for seed in range(10)]
    told = [run for run in runs if run.network.budget]
    assert len(told) >= 7
    assert np.mean([coverage([run]).mean() for run in told]) == pytest.approx(96, abs=2)
    assert not any(map(alarms, [*runs, *(rough_run(seed, stated=True) for seed in range(10))]))


@pytest.mark.parametrize("changes", [ONE_PORT, {}])
def test_an_estimated_noise_is_the_true_one_and_changes_no_value(changes):
    changes = {**changes, "sweep.points": 201}
    found, stated = trial(changes).network, trial({**changes, "uncertainty.noise": 1e-4}).network
    np.testing.assert_allclose(found.s, stated.s, rtol=0, atol=1e-13)
    sizes = [np.einsum("fijkk->ij", x.covariance) for x in (found, stated)]
    np.testing.assert_allclose(np.sqrt(sizes[0] / sizes[1]), 1, atol=0.12)


@pytest.mark.parametrize(
    "sweep", [{"sweep.points": 101}, {"sweep.repeats": 2}, {**ONE_PORT, "sweep.points": 101}]
)
def test_a_stated_noise_that_the_data_contradict_is_doubted(sweep):
    noisy = {**sweep, "simulate.noise": 1e-3}
    assert "noise-understated" in codes(trial({**noisy, "uncertainty.noise": 3e-4}))
    assert not trial({**noisy, "uncertainty.noise": 9e-4}).findings


@pytest.mark.parametrize("stated", [{}, {"noise": 1e-4}])
def test_ripple_of_the_error_terms_is_not_noise(tmp_path, stated):
    f, rng = np.linspace(1e9, 2e9, 201), np.random.default_rng(0)
    ripple, *noises = rng.normal(size=(5, f.size, 2)) @ [1, 1j]
    names = {"port1-open": 1, "port1-short": -1, "port1-load": 0, "device": 0.3j}
    for (name, g), noise in zip(names.items(), noises, strict=True):
        vb.write(vb.Network(f, 5e-3 * ripple + 0.5 * g + 1e-4 * noise), tmp_path / f"{name}.s1p")
    config = {
        "files": {name: str(tmp_path / f"{name}.s1p") for name in names},
        "calibration": ONE_PORT["calibration"],
        "procedure": {"kind": "one-port"},
        "uncertainty": stated,
    }
    result = vb.run(config, out=tmp_path / "run")
    assert not result.findings
    scatter = np.std(result.network.s.real)
    assert np.sqrt(result.network.covariance[..., 0, 0].mean()) == pytest.approx(scatter, rel=0.2)


def test_drift_between_repeats_is_not_called_noise():
    run = trial({"sweep.repeats": 2, "simulate.drift": "0.1 deg", "uncertainty.noise": 1e-4})
    assert "noise-understated" not in codes(run)


def share_held(network, truth):
    miss = network.s - truth.s
    parts = np.stack([miss.real, miss.imag], axis=-1)
    scaled = np.linalg.solve(network.covariance, parts[..., None])[..., 0]
    return np.mean((parts * scaled).sum(axis=-1) < REGION)


@pytest.mark.parametrize(("base", "device"), [(TWO_PORT, random_device(2)), (SLIDING, wu_device())])
def test_measured_drift_becomes_a_source(tmp_path, base, device):
    sections = {"simulate": {"drift": "0.05 deg"}, "uncertainty": {"noise": 1e-4}}
    result = simulated(tmp_path, base, device, drift=True, **sections)
    blind = vb.reprocess(result.folder, ["drift=false"]).network
    assert share_held(blind, device) < 0.5
    assert share_held(result.network, device) > 0.95
    np.testing.assert_array_equal(result.network.s, blind.s)
    assert np.sqrt(result.network.covariance.max()) < 8 * np.abs(blind.s - device.s).max()


def test_noise_is_not_counted_again_as_drift(tmp_path):
    result = simulated(
        tmp_path, TWO_PORT, random_device(2), drift=True, uncertainty={"noise": 1e-4}
    )
    budget = result.network.budget
    assert budget[sources.DRIFT].mean() < 0.25 * budget[sources.TRACE_NOISE].mean()


def test_every_device_of_a_batch_gets_the_drift(tmp_path):
    result = simulated(
        tmp_path,
        TWO_PORT,
        random_device(2, UHF),
        drift=True,
        batch={"serials": ["A", "B"]},
        simulate={"drift": "0.05 deg"},
    )
    for device in result.devices.values():
        assert share_held(device.network, random_device(2)) > 0.95
        assert "drift" not in device.facts[LEFT_OUT]
