"""The 95 % regions of whole runs, against the simulated truth.

Errors other than noise take one value in a run, so only more runs narrow these figures. Each
tolerance beyond the first is about three standard errors of its own number of runs.
"""

import numpy as np
import pytest

from tests.procedures.scenarios import SCENARIOS, scenario, trials
from tests.procedures.trials import REGION, Trial, coverage, job_of
from vnabench.network import uncertainty as sources
from vnabench.network.intervals import intervals


def test_a_calibrated_sliding_short_with_every_source():
    held, in_db, in_phase = [], [], []
    for run in trials("sliding short", 300):
        held.append(run.distances < REGION)
        found, size = intervals(run.network), 20 * np.log10(np.abs(run.truth))
        in_db.append((found.db_low < size) & (size < found.db_high))
        beyond = (np.angle(run.truth, deg=True) - found.phase_low) % 360
        in_phase.append(beyond < found.phase_high - found.phase_low)
    assert set(run.network.budget) == {
        sources.TRACE_NOISE,
        sources.STANDARDS,
        sources.REPEATABILITY,
        sources.POSITIONS,
        sources.GUIDE_WIDTH,
    }
    np.testing.assert_allclose(
        np.mean([held, in_db, in_phase], axis=(1, 2, 3, 4)), 0.95, atol=0.015
    )
    np.testing.assert_allclose(np.mean(held, axis=(0, 1)), 0.95, atol=0.025)


@pytest.mark.parametrize("name", sorted(set(SCENARIOS) - {"sliding short"}))
def test_every_other_kind_of_run(name):
    job = scenario(name)[0]
    # A four-port has many entries and matings, so a few runs say as much.
    count, tolerance = {2: (10, 7.5), 3: (4, 10), 4: (3, 5)}[job.config.procedure.ports]
    assert coverage(trials(name, count)).mean() == pytest.approx(95, abs=tolerance)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("noise alone, from residuals", {}),
        ("noise alone, from residuals", {"sweep.repeats": 3}),
        ("solved loads, noise alone", {}),
        ("solved loads, noise alone", {"uncertainty.repeatability": 1e-6}),
        ("tee, measured loads", {"uncertainty": {}, "simulate.errors": {}}),
    ],
)
def test_noise_that_is_found_is_as_large_as_noise_that_is_stated(name, changes):
    changes = {"sweep.points": 101, **changes}
    found, stated = (
        next(trials(name, 1, x)).network.budget[sources.TRACE_NOISE].mean(axis=0)[..., 0, 0]
        for x in (changes, {**changes, "uncertainty.noise": 1e-3})
    )
    np.testing.assert_allclose(np.sqrt(found / stated), 1, atol=0.12)


def test_repeatability_is_not_taken_for_noise():
    changes = {"sweep.points": 101, "simulate.noise": 1e-4}
    found, stated = (
        next(trials("solved loads, noise from residuals", 1, x)).network.budget[sources.TRACE_NOISE]
        for x in (changes, {**changes, "uncertainty.noise": 1e-4})
    )
    assert np.sqrt(found[..., 0, 0].mean() / stated[..., 0, 0].mean()) == pytest.approx(1, abs=0.15)


def test_a_reused_calibration_keeps_its_uncertainty(tmp_path):
    job, device = scenario("noise from residuals", {"sweep.points": 101})
    first = Trial(job, 1, device)
    first.reduced.calibrated.study.calibrations[()].save(tmp_path / "saved.vbcal")
    changes = {"calibration.file": "saved.vbcal", "simulate": job.document.data["simulate"]}
    again = Trial(job_of(job.document.data, changes, tmp_path), 1, device)
    assert len(again.taken) == 8
    assert set(again.network.budget) == set(first.network.budget)
    for kind, part in first.network.budget.items():
        sizes = [np.einsum("fijkk->", x) for x in (part, again.network.budget[kind])]
        assert sizes[1] == pytest.approx(sizes[0], rel=0.2)


def test_the_short_has_a_connector_of_its_own():
    stated = {"uncertainty": {"noise": 1e-9, "repeatability": 1e-3}, "simulate.errors": {}}
    job, device = scenario("sliding short", {**stated, "simulate.noise": 1e-9})
    weak = device.replace(s=device.s * [[0, 0.05], [0.05, 0]])
    # So little passes that the connectors of port 1 hardly reach S22.
    variance = Trial(job, 1, weak).network.covariance[:, 1, 1, 0, 0]
    np.testing.assert_allclose(np.sqrt(variance), 1e-3, rtol=0.01)


def test_the_lines_of_trl_are_standards():
    assert sources.STANDARDS in next(trials("trl", 1)).network.budget


def test_an_uncertainty_that_nothing_shows_is_unknown():
    assert next(trials("solt", 1, {"uncertainty": {}})).network.covariance is None
