"""The short cuts that keep a verdict quick change no number, and risk no sweep."""

import numpy as np
import pytest

import vnabench as vb
from benchmarks.bench_batch import configuration
from vnabench.calibration.error_models import TWELVE_TERM
from vnabench.formats import atomic, file_set
from vnabench.procedures.export.ledger import Ledger


@pytest.mark.parametrize("moved", ["terms", "forward terms", "sweep", "both"])
def test_the_twelve_term_derivative_agrees_with_differences(moved):
    rng, step = np.random.default_rng(0), 1e-6

    def drawn(*shape):
        return rng.normal(size=shape) + 1j * rng.normal(size=shape)

    terms, raw, d_terms, d_raw = drawn(12, 7), drawn(7, 2, 2), drawn(3, 7, 12), drawn(3, 7, 2, 2)
    d_terms[..., {"sweep": 0, "forward terms": 6}.get(moved, 12) :] = 0
    d_raw *= "terms" not in moved
    raw[2] = np.nan
    with np.errstate(invalid="ignore"):
        tangent = TWELVE_TERM.derivative(terms, raw, TWELVE_TERM.remove(terms, raw))
        found = tangent([each if each.any() else None for each in (d_terms, d_raw)])
        for change, a, b in zip(found, d_terms, d_raw, strict=True):
            up, down = (TWELVE_TERM.remove(terms + h * a.T, raw + h * b) for h in (step, -step))
            np.testing.assert_allclose(change, (up - down) / (2 * step), rtol=1e-6, atol=1e-8)


def test_a_device_is_looked_at_once_however_many_follow_it(tmp_path, monkeypatch):
    seen, basis = [], Ledger._basis
    monkeypatch.setattr(
        Ledger, "_basis", lambda x, unit, *rest: seen.append(unit.serial) or basis(x, unit, *rest)
    )
    vb.run(configuration(3, 4), simulate=True, out=tmp_path)
    assert seen == ["A0001", "A0002", "A0003", "A0004"]


def test_only_the_folders_where_files_stay_are_forced_to_disk(tmp_path, monkeypatch):
    synced = []
    for module in (atomic, file_set):
        monkeypatch.setattr(module, "sync_folder", synced.append)
    vb.run(configuration(3, 1), simulate=True, out=tmp_path)
    assert set(synced) == {tmp_path, tmp_path / "raw", tmp_path / "devices" / "A0001"}
    assert synced.count(tmp_path / "raw") == len(list(tmp_path.glob("raw/*")))


def test_a_copy_of_a_network_holds_a_constant_reference_once():
    copy = vb.Network([1, 2, 3], np.zeros((3, 2, 2)), [50, 75]).replace(name="copy")
    assert copy.z0.tolist() == [[50, 75]] * 3
    assert np.shares_memory(copy.z0[0], copy.z0[2])


def test_going_back_from_the_scanner_asks_for_the_device_again(tmp_path):
    config = configuration(3, None) | {"batch": {"scan": True}}
    scans, connections = iter(["A", "r", "end"]), []

    def ask(text):
        if text.startswith("Connect device 'A'"):
            connections.append(text)
        return next(scans) if text.startswith("Scan") else ""

    vb.run(config, simulate=True, out=tmp_path, overrides={"simulate.prompts": True}, ask=ask)
    assert len(connections) == 2
