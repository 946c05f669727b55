import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import vnabench as vb
from tests.calibration.methods.bench import FLUSH, Analyser
from vnabench import Finding, Network, VnabenchWarning
from vnabench import calibration as cal
from vnabench.calibration.sliding.planning import position_findings
from vnabench.findings import CODES, collected

F = np.linspace(8.2e9, 12.4e9, 41)
GUIDE = vb.Waveguide("WR-90")
POSITIONS = np.arange(8) * 2.5e-3


def slid(positions):
    turns = -np.exp(-2 * np.outer(positions, GUIDE.gamma(F)))
    return [Network(F, 0.2 + 0.5 * g / (1 - 0.2 * g)) for g in turns]


def test_the_manual_lists_every_code_once():
    page = (Path(__file__).parents[1] / "docs" / "findings.md").read_text(encoding="utf-8")
    assert sorted(re.findall(r"^\| `(.+?)` \|", page, re.M)) == sorted(CODES)
    assert all(re.fullmatch("[a-z]+(-[a-z]+)*", code) for code in CODES)


@pytest.mark.parametrize(
    ("code", "true", "stated", "line"),
    [
        ("wrong-unit", POSITIONS, POSITIONS * 10, GUIDE),
        ("wrong-line", POSITIONS, POSITIONS, vb.Coax()),
        ("reversed-scale", POSITIONS[::-1], POSITIONS, GUIDE),
        ("swapped-readings", POSITIONS[[0, 1, 3, 2, 4, 5, 6, 7]], POSITIONS, GUIDE),
        ("bad-position", POSITIONS + 1e-3 * (np.arange(8) == 3), POSITIONS, GUIDE),
    ],
)
def test_each_mistake_at_a_sliding_short_has_its_code(code, true, stated, line):
    with collected() as issued:
        fit = cal.sliding_short(slid(true), stated, line)
    assert [finding.code for finding in fit.mistake_findings] == [code]
    assert list(fit.findings) == issued
    assert fit.warnings == tuple(finding.text for finding in issued)


def test_poor_positions_are_found_where_the_step_is_a_quarter_wavelength():
    positions = np.arange(4) * np.pi / 2 / GUIDE.gamma(F)[20].imag
    (finding,) = position_findings(F, GUIDE, positions)
    ((low, high),) = finding.frequencies
    assert finding.code == "poor-positions"
    assert F[0] < low <= F[20] <= high < F[-1]
    assert cal.check_positions(F, GUIDE, positions) == (finding.text,)


def test_a_two_port_calibration_keeps_the_codes_of_its_ports_and_does_not_issue_them_again():
    vna, added = Analyser([1e9, 2e9]), Finding("verification-failed", "Too far.", ((1e9, 1e9),))
    port = vna.one_port(2).with_findings(added, added).with_findings(added)
    assert (port.findings, port.warnings) == ((added,), ("Too far.",))
    with collected() as issued:
        both = cal.solt(vna.one_port(1), port, vna.read(FLUSH))
    assert (both.findings, issued) == ((replace(added, text="Port 2: Too far."),), [])


def test_findings_follow_warnings_that_a_program_sets():
    with pytest.warns(VnabenchWarning) as caught:
        fit = cal.fit_circle([0, 1, 2])
    assert fit.findings == (caught[0].message.finding,)
    more = replace(fit, warnings=("Mine.", *fit.warnings))
    assert [finding.code for finding in more.findings] == ["other", "no-circle"]
    assert replace(fit, warnings=()).findings == ()
    assert cal.CircleFit(0, 1, 0, False, ("Mine.",)).findings == (Finding("other", "Mine."),)


def test_a_doubt_about_a_file_names_its_frequencies(tmp_path):
    (path := tmp_path / "a.s1p").write_text("# GHz S RI R 50\n1 0 0\n2 9.9e37 0\n3 0 0\n", "ascii")
    with collected() as issued:
        vb.read(path)
    assert [(x.code, x.frequencies) for x in issued] == [("missing-values", ((2e9, 2e9),))]
