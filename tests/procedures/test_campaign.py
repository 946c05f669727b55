"""Real kills of real processes, on a bench that stays served."""

import pytest

from benchmarks.campaign import experiments
from benchmarks.campaign import trial as campaign
from benchmarks.campaign.batches import Batch, Visit
from benchmarks.campaign.benches import Bench
from benchmarks.campaign.sitting import Mishap
from vnabench.drivers import driver_names
from vnabench.procedures.acquire.simulation import Simulation

GOOD, BAD = 0.5, 0.9


@pytest.mark.parametrize("seed", range(0, 10, 2))
def test_random_faults_and_kills_end_in_the_right_result(tmp_path, seed):
    assert campaign.trial(seed, tmp_path).problems == []


@pytest.mark.parametrize("seed", [3, 7])
def test_random_batches_end_with_each_device_s_own_result(tmp_path, seed):
    assert campaign.trial(seed, tmp_path).problems == []


@pytest.mark.parametrize("seed", [2, 8])
def test_random_series_of_states_leave_no_supply_on_and_no_state_mislabelled(tmp_path, seed):
    assert experiments.trial(seed, tmp_path).problems == []


def test_a_supply_that_a_kill_left_on_goes_off_before_the_next_connection(tmp_path):
    kills = [Mishap("kill", 0, 0), Mishap("kill", -1, 0)]
    outcome = experiments.see_through(Bench("one-port"), tmp_path, [], kills, ["A", "B"])
    assert (outcome.problems, outcome.events["sittings ended by kill"]) == ([], 2)


def test_the_campaign_notices_a_supply_that_stays_on(tmp_path):
    outcome = experiments.see_through(Bench("one-port"), tmp_path, supply_keys={"after": "VOLT 0"})
    assert "drain was left on by done" in outcome.problems


def test_a_scanned_batch_outlasts_kills_between_devices_and_among_renames(tmp_path):
    visits = Visit("A", BAD), Visit("A", GOOD), Visit("B", 0.6, "overload"), Visit("C", 0.7, "skip")
    kills = [Mishap("kill", 1, 0, "verdicts"), Mishap("kill", 1, 4, "renames")]
    batch = Batch("scanner", visits)
    outcome = campaign.see_batch_through(Bench("one-port"), batch, tmp_path, [], kills)
    assert outcome.problems == []
    for event in (
        "sittings ended by kill",
        "sittings ended by kill in a commit",
        "operator retested",
    ):
        assert outcome.events[event] == 1


def test_the_campaign_notices_an_operator_who_connects_the_wrong_device(tmp_path, monkeypatch):
    obey = Simulation.obey
    monkeypatch.setattr(Simulation, "obey", lambda x, text: obey(x, text.replace("0.9", "0.5")))
    batch = Batch("list", (Visit("A", GOOD), Visit("B", BAD)))
    problems = campaign.see_batch_through(Bench("one-port"), batch, tmp_path).problems
    assert any("B was told as pass" in problem for problem in problems)
    assert any("the results are" in problem for problem in problems)


@pytest.mark.parametrize("name", driver_names("analyzer"))
def test_an_analyser_is_put_back_after_kills_in_setting_up_and_in_restoring(tmp_path, name):
    kills = [Mishap("kill", 0, 25), Mishap("kill", -1, 0)]
    outcome = campaign.see_through(Bench("two-port", name), tmp_path, [], kills)
    assert outcome.problems == []
    assert outcome.events["sittings ended by kill"] == 2


@pytest.mark.parametrize(("sweeps", "moments"), [(0, 17), (0, 20), (0, 23), (-1, 3), (-1, 6)])
def test_a_librevna_is_put_back_although_killed_with_its_calibration_on(tmp_path, sweeps, moments):
    kill = Mishap("kill", sweeps, moments)
    assert campaign.see_through(Bench("one-port", "librevna"), tmp_path, [], [kill]).problems == []


def test_a_run_that_is_killed_before_it_has_a_record_can_be_started_again(tmp_path):
    kills = [Mishap("kill", 0, moments) for moments in range(8)]
    outcome = campaign.see_through(Bench("one-port"), tmp_path, [], kills)
    assert outcome.problems == []


def test_the_campaign_notices_an_operator_who_misreads(tmp_path, monkeypatch):
    obey = Simulation.obey
    monkeypatch.setattr(Simulation, "obey", lambda x, text: obey(x, text.replace("40.0", "41.0")))
    outcome = campaign.see_through(Bench("sliding-short", stage="manual"), tmp_path, [], [])
    assert "the result is wrong" in outcome.problems[0]
