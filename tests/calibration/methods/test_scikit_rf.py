"""Methods solved in scikit-rf correct our sweeps."""

import numpy as np
import pytest
from skrf import calibration as theirs

from tests.calibration.methods.bench import FLUSH, Analyser, matched
from vnabench import InputError, Network
from vnabench import calibration as cal

F = np.linspace(2e9, 8e9, 7)
SHORT_OPEN_LOAD = [-np.eye(2), np.eye(2), np.zeros((2, 2))]


def defined(s):
    return Network(F, np.broadcast_to(s, (7, 2, 2))).to_skrf()


def solved(kind, read, standards, **options):
    return kind([read(s).to_skrf() for s in standards], [defined(s) for s in standards], **options)


def switch_terms(vna):
    return [term.to_skrf() for term in vna.switch_terms]


def sixteen_term():
    """Return a calibration solved behind a four-port with leaks everywhere, and its analyser."""
    vna = Analyser(F, mismatch=0)
    e1, e2, e3, e4 = (
        vna.disc(0.15, (4, 7, 2, 2)) + np.multiply.outer([0, 1, 1, 0], np.eye(2))[:, None]
    )

    def read(s):
        return vna.read(e1 + e2 @ s @ np.linalg.inv(np.eye(2) - e4 @ s) @ e3)

    standards = [FLUSH, *SHORT_OPEN_LOAD, np.diag([0, 1]), np.diag([-1, 0.5])]
    return solved(theirs.SixteenTerm, read, standards, switch_terms=switch_terms(vna)), vna, read


def test_sixteen_term_with_switch_terms():
    calibration, vna, read = sixteen_term()
    ours, device = cal.from_skrf(calibration), vna.device()
    assert ours.method == "scikit-rf SixteenTerm"
    assert np.abs(ours.correct(read(device)).s - device).max() < 1e-9
    assert np.abs(ours.to_skrf().apply_cal(read(device).to_skrf()).s - device).max() < 1e-9


def test_lrrm_with_switch_terms():
    vna = Analyser(F)
    standards = [matched(vna.delayed(1e-12)), -np.eye(2), np.eye(2), np.diag([0, 1])]
    ours = cal.from_skrf(solved(theirs.LRRM, vna.read, standards, switch_terms=switch_terms(vna)))
    device = vna.device()
    assert np.abs(ours.correct(vna.read(device)).s - device).max() < 1e-6


def test_eight_term_with_isolation():
    vna = Analyser(F, leak=1e-2)
    options = {"switch_terms": switch_terms(vna), "isolation": vna.read(np.eye(2)).to_skrf()}
    ours = cal.from_skrf(solved(theirs.EightTerm, vna.read, [*SHORT_OPEN_LOAD, FLUSH], **options))
    device = vna.device()
    assert np.abs(ours.correct(vna.read(device)).s - device).max() < 1e-9


def test_the_reference_impedance_survives_the_round_trip():
    vna = Analyser(F)
    ours = cal.one_port([vna.read(g) for g in (-1, 1, 0)], [-1, 1, Network(F, np.zeros(7), 75)])
    assert (cal.from_skrf(ours.to_skrf()).z0 == 75).all()


def test_what_error_terms_cannot_describe_is_refused():
    vna, standards = Analyser(F), [*SHORT_OPEN_LOAD, FLUSH]
    with pytest.raises(InputError, match="a scikit-rf calibration is needed"):
        cal.from_skrf(vna.one_port())
    with pytest.raises(InputError, match="no error terms"):
        cal.from_skrf(solved(theirs.Normalization, vna.read, [FLUSH]))
    with pytest.raises(InputError, match="a source on port 2"):
        cal.from_skrf(solved(theirs.TwoPortOnePath, vna.read, standards, n_thrus=1, source_port=2))
