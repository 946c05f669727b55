import math
import pickle

import numpy as np
import pytest

from tests.report.samples import Page, delay, measured, two_port
from vnabench import InputError
from vnabench.findings import Finding
from vnabench.report import BatchRow, Check, Limit, check_limits
from vnabench.report.batch import limit_traces, write_batch_page
from vnabench.report.spread import histogram

LOSS = Limit("loss", "db", "S21", lower=-3)


@pytest.fixture
def written(tmp_path):
    def write(rows, verdict="fail", **options):
        options = {"title": "Lot", "simulated": False, "script": "report.js", **options}
        write_batch_page(tmp_path / "report.html", rows, verdict=verdict, **options)
        return Page(tmp_path / "report.html")

    return write


def test_the_yield_counts_errors_and_last_tests_but_no_skips(written):
    retest = measured("B", -2, earlier=[measured("B", -9, folder="../old/B")])
    others = [BatchRow("D", "", "skipped"), BatchRow("E", "", "error")]
    page = written([measured("A", 0), retest, measured("C", -4), *others])
    assert "Yield 50.0 % (2 of 4) First-pass yield 25.0 % (1 of 4)" in page.text
    spread = "Least −1 dB Median +1 dB Greatest +3 dB Mean +1 dB Standard deviation 2 dB"
    assert spread in page.text
    assert page.figures["overlay-0"]["devices"]["passed"] == [True, True, False]
    assert "./../old/B/report.html" in page.links


def test_one_failure_in_thousands_is_no_full_yield(written):
    rows = [BatchRow("A", "", "pass")] * 2500 + [BatchRow("B", "", "fail")]
    assert "99.9 % (2500 of 2501)" in written(rows).text


def test_a_warning_of_all_devices_is_shown_once(written):
    shared = Finding("no-calibration", "Raw data.")
    rows = [measured("A", 0, warnings=[shared, "Loose."]), measured("B", 0, warnings=[shared])]
    for own in ([], [shared]):
        text = written([*rows, BatchRow("C", "", "skipped")], "pass", warnings=own).text
        assert text.count("Raw data. no-calibration") == text.count("Loose.") == 1


def test_a_run_without_devices_has_no_yield_and_no_script(written):
    page = written([], "done", checks=[Check("verification", True, "by 0.01")])
    assert "done No device was measured Checks pass verification by 0.01" in page.text
    assert "script" not in page.tags


def test_a_false_pass_is_refused(written):
    with pytest.raises(InputError, match="'A' has not passed"):
        written([measured("A", -4)], "pass")
    with pytest.raises(InputError, match="'drift' has failed"):
        written([], "done", checks=[Check("drift", False)])


@pytest.mark.parametrize("gaps", [False, True])
def test_a_trace_is_small_and_keeps_the_notch_and_the_worst_point(gaps):
    f = 10e9 + np.arange(20_001.0)
    s21 = 0.5 + 0.01 * np.random.default_rng(0).random(f.size)
    s21[[19_000, 19_001, 700]] = 0.1, 0.1001, 1
    s21[5::37] *= math.nan if gaps else 1
    network = two_port(s21, f=f)
    results = check_limits(network, [Limit("slope", "db", "S21", lower=(-900, 100))])
    (trace,) = limit_traces(network, results)
    kept = dict(zip(trace.band[0] + trace.points[0].astype(float), trace.points[1], strict=True))
    assert (kept[f[19_000]], kept[f[700]]) == pytest.approx((-20, 0))
    assert kept[results[0].frequency] == pytest.approx(results[0].value)
    assert len(pickle.dumps(trace)) < 1500


def test_the_histogram_keeps_failures_apart_and_survives_a_dead_device():
    found = histogram(LOSS, [*np.linspace(0, 1, 50), -1e-9, -80, -math.inf, math.nan])
    assert (sum(found.counts[: -found.first]), sum(found.counts[-found.first :])) == (3, 50)
    assert found.beyond == 2
    assert found.width <= 0.5


@pytest.mark.parametrize("value", [0, 0.5, 1, math.nan])
def test_degenerate_devices_still_give_a_page(written, value):
    limits = [LOSS, Limit("a", "vswr", "S11", upper=2), Limit("b", "db", "S21", (9e9, 9e9), 0)]
    limits.append(Limit("c", "group-delay", "S21", lower=0, upper=2e-9))
    network = two_port(value * delay(1e-9), value)
    results = check_limits(network, limits)
    row = BatchRow("A", "A", "fail", results, traces=limit_traces(network, results))
    for rows in ([row], [row, row]):
        assert set(written(rows).figures) >= {f"overlay-{k}" for k in range(4)}
