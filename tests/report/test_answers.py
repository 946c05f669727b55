import numpy as np

from tests.report.samples import F, two_port
from vnabench import Network
from vnabench.analysis import Limit, Metric, Plot, check_limits, measure
from vnabench.report import BatchRow, Check, Report, tables, write_batch_summary, write_report
from vnabench.report.overlay import limit_traces, overlay_plot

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
