"""Runs whose sweeps come from files that the user already has."""

import numpy as np
import pytest

import vnabench as vb
from tests.procedures.support import SLIDING, error, simulated, written, wu_device

pytestmark = pytest.mark.filterwarnings("ignore::vnabench.VnabenchWarning")


@pytest.fixture(scope="module")
def raw(tmp_path_factory):
    folder = simulated(tmp_path_factory.mktemp("source"), SLIDING, wu_device()).folder
    return {path.stem: str(path) for path in sorted((folder / "raw").iterdir())}


def from_files(tmp_path, files):
    config = written(tmp_path, SLIDING, bench=None, sweep=None, simulate=None, files=files)
    return vb.run(config, out=tmp_path / "run")


def test_a_sliding_short_from_files_stays_marked_as_simulated(tmp_path, raw):
    result = from_files(tmp_path, raw)
    assert error(result, wu_device()) < 5e-3
    assert result.simulated
    assert np.array_equal(vb.reprocess(result.folder).network.s, result.network.s)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda raw: {k: v for k, v in raw.items() if k != "position-03"}, "for position-03"),
        (lambda raw: {**raw, "position-9": raw["position-01"]}, "no such sweep"),
        (
            lambda raw: {**raw, "port1-load": raw["port1-flush-short"]},
            "flush short.*load.*same sweep",
        ),
        (lambda raw: {**raw, "position-02": "other.s1p"}, "different frequency grids"),
        (lambda raw: {**raw, "position-02": "nan.s1p"}, "nan.s1p"),
    ],
)
def test_bad_files_are_named_before_a_folder_is_made(tmp_path, raw, change, words):
    vb.write(vb.Network([9e9, 10e9], [0.1, 0.2]), tmp_path / "other.s1p")
    (tmp_path / "nan.s1p").write_text("# GHz S RI R 50\n9 nan 0\n10 0 0\n", encoding="utf-8")
    with pytest.raises(vb.InputError, match=words):
        from_files(tmp_path, change(raw))
    assert not (tmp_path / "run").exists()


def test_unknown_thru_on_measured_two_port_files(tmp_path, data):
    folder = data / "coax-solt-solr"

    def raw(name):
        return str(folder / "raw" / f"{name}_001.s2p")

    kit = {path.name[:4]: str(path) for path in (folder / "kit").glob("*(f)*.s1p")}
    kinds = ("short", "open", "match")
    standards = [{"name": name, "file": kit[name[:4]], "interpolate": True} for name in kinds]
    files = {f"port{p}-{name}": raw(f"{name}_p{p}_S_param") for name in kinds for p in (1, 2)}
    files |= {"thru": raw("thru_S_param"), "switch-terms": raw("thru_switch")}
    config = {
        "calibration": {"method": "unknown-thru", "standards": standards, "thru_delay": "77 ps"},
        "procedure": {"kind": "two-port"},
        "files": {**files, "device": raw("thru_S_param")},
    }
    result = vb.run(written(tmp_path, config), out=tmp_path / "run")
    s21 = result.network.s[np.isclose(result.network.f, 20e9), 1, 0][0]
    assert 20 * np.log10(abs(s21)) == pytest.approx(-0.066, abs=1e-3)
    assert np.angle(s21, deg=True) == pytest.approx(166.40, abs=0.01)
    assert not result.simulated
