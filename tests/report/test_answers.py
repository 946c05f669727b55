import numpy as np

from tests.report.samples import F, two_port
from vnabench import Network
from vnabench.analysis import Limit, Metric, Plot, check_limits, measure
from vnabench.report import BatchRow, Check, Report, tables, write_batch_summary, write_report
from vnabench.report.content import StatesReport
from vnabench.report.overlay import limit_traces, overlay_plot
from vnabench.report.state_plots import family_panels

LOSS = Limit("loss", "db", "S21", lower=-1)


def test_a_failing_trace_lies_within_its_plot():
    devices = []
    for serial, network in {"good": two_port(0.95), "bad": two_port(0.1)}.items():
        results = check_limits(network, [LOSS])
        devices.append((serial, *results, *limit_traces(network, results)))
    layout = overlay_plot(LOSS, devices)["layout"]
    assert layout["yaxis"]["range"][0] < -20
    assert layout["updatemenus"][0]["buttons"][1]["args"][0]["yaxis.range"][0] > -2


def test_a_failure_is_not_headed_by_what_passed(tmp_path):
    network, drift = two_port(0.95), [Check("Drift", False)]
    limits = check_limits(network, [LOSS])
    keys = {"simulated": True, "verdict": "fail", "limits": limits}
    assert tables.summary(Report("x", network, **keys)) == "See the warnings"
    assert tables.summary(Report("x", network, checks=drift, **keys)) == "1 of 1 check failed"
    write_batch_summary(tmp_path, [BatchRow("x", "x", "fail", limits, warnings=["Doubt."])])
    assert "Failed by a warning" in (tmp_path / "summary.html").read_text(encoding="utf-8")


def test_a_mixed_mode_page_names_its_entries_by_mode(tmp_path):
    s = np.full((F.size, 4, 4), 0.2)
    network = Network(F, s, port_labels=["D1,2", "D3,4", "C1,2", "C3,4"]).with_uncertainty(1e-3)
    page = Report(
        "pair",
        network,
        simulated=True,
        verdict="pass",
        limits=check_limits(network, [Limit("conversion", "db", "Scd21", upper=-10)]),
        metrics=[*measure(network, [Metric("loss", "Sdd21", take="min")]).values()],
        plots=[Plot("Sdd11", quantity="impedance")],
    )
    write_report(page, tmp_path / "x.html", script="report.js")
    text = (tmp_path / "x.html").read_text(encoding="utf-8")
    assert 'data-entry="Scd21"' in text
    assert "Sdd11 impedance" in text
    assert '"S21"' not in text


def families(plots, limits=()):
    network = two_port(0.95)
    row = BatchRow("1 V", "a", "pass", check_limits(network, limits), values={"bias": 1.0})
    keys = {"units": {"bias": "V"}, "loops": {"bias": [0]}, "simulated": True, "planned": 1}
    report = StatesReport("x", [row], [network], verdict="pass", plots=plots, **keys)
    return [panel.figure["data"] for panel in family_panels(report)]


def test_states_are_drawn_in_each_band_that_is_asked_for():
    plots = [Plot("S21", band=(F[0], F[4])), Plot("S21", band=(F[-3], F[-1]))]
    assert [len(data[0]["x"]) for data in families(plots, [LOSS])] == [5, 3]


def test_states_are_drawn_with_a_limit_that_spells_its_entry_otherwise():
    ((_, mask),) = families([Plot("s2,1")], [LOSS])
    assert set(mask["y"]) == {-1}
