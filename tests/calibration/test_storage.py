import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest

from tests.calibration.methods.bench import FLUSH, Analyser, calibrated
from vnabench import FileError, Finding, InputError, Network, VnabenchWarning
from vnabench import calibration as cal

RELEASED = Path(__file__).parents[1] / "fixtures" / "calibration-v1"
EXPECTED = json.loads((RELEASED / "expected.json").read_text(encoding="utf-8"))

pytestmark = pytest.mark.filterwarnings("error::vnabench.VnabenchWarning")


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "bench.vbcal"
    calibrated("solt", points=3, noise=1e-3)[1].save(path)
    return path


def rewritten(path, compression=zipfile.ZIP_STORED, header=None, **members):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts["header.json"] = json.dumps(json.loads(parts["header.json"]) | (header or {}))
    for name, array in members.items():
        buffer = io.BytesIO()
        np.save(buffer, array)
        parts[f"{name}.npy"] = buffer.getvalue()
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def numbers(pairs):
    return np.array(pairs, float) @ [1, 1j]


@pytest.mark.parametrize("name", EXPECTED)
def test_files_of_format_version_1_still_correct_alike(name):
    """These files are never made again. `device` is what was behind each raw sweep."""
    calibration, expected = cal.load(RELEASED / f"{name}.vbcal"), EXPECTED[name]
    found = calibration.correct(*(Network([2e9, 5e9], numbers(raw)) for raw in expected["raw"]))
    assert calibration.method == expected["method"]
    assert np.allclose(found.s, numbers(expected["device"]), rtol=0, atol=1e-9, equal_nan=True)
    if expected["variance"] is None:
        assert found.covariance is None
    else:
        assert found.covariance[0, -1, 0, 0, 0] == pytest.approx(expected["variance"], rel=1e-5)


def test_the_sentences_of_version_1_get_their_codes(tmp_path):
    codes = {
        "This calibration was made on a simulated bench.": "simulated-calibration",
        "Verification with 'pad' on port 1 failed: it differs by 0.2.": "verification-failed",
        "The standards disagree with one another at 2 GHz.": "other",
    }
    (path := tmp_path / "a.vbcal").write_bytes((RELEASED / "one-port.vbcal").read_bytes())
    loaded = cal.load(rewritten(path, header={"warnings": list(codes)}))
    assert loaded.warnings == tuple(codes)
    assert loaded.findings == tuple(Finding(code, text) for text, code in codes.items())


def test_a_file_of_format_version_2_keeps_its_terms_and_findings():
    """This file is never made again. Its raw readings were 0.1 + 0.5 g, with NaN at 2 GHz."""
    loaded = cal.load(RELEASED.with_name("calibration-v2") / "one-port.vbcal")
    found = loaded.correct(Network([1e9, 2e9, 3e9], np.full(3, 0.1 + 0.5 * 0.3j)))
    assert np.allclose(found.s[:, 0, 0], [0.3j, np.nan, 0.3j], equal_nan=True)
    assert [(x.code, x.frequencies) for x in loaded.findings] == [
        ("missing-values", ((2e9, 2e9),)),
        ("simulated-calibration", ()),
    ]
    assert loaded.warnings[1] == "This calibration was made on a simulated bench."


def test_flags_warnings_and_what_trl_solved_are_kept(tmp_path):
    vna = Analyser([2e9, 299_792_458 / 0.03, 12e9])
    with pytest.warns(VnabenchWarning):
        before = vna.trl([0, 15e-3], gamma=2j * np.pi * vna.f / 299_792_458, noise=1e-3)
    before.save(tmp_path / "a.VBCAL")
    after = cal.load(str(tmp_path / "a.VBCAL"))
    assert (after.findings, after.flagged.tolist()) == (before.findings, [False, True, False])
    assert np.array_equal(after.gamma, before.gamma, equal_nan=True)
    assert np.array_equal(after.gamma_covariance, before.gamma_covariance, equal_nan=True)
    assert np.array_equal(after.reflect.s, before.reflect.s, equal_nan=True)


def test_loaded_ports_build_the_same_two_port_calibration(tmp_path):
    vna = Analyser([1e9, 2e9])
    ports = [vna.one_port(n, noise=1e-3) for n in (1, 2)]
    for n, port in enumerate(ports):
        port.save(tmp_path / f"{n}.vbcal")
    loaded = [cal.load(tmp_path / f"{n}.vbcal") for n in (0, 1)]
    thru, raw = vna.read(FLUSH), vna.read(vna.device())
    before, after = (cal.solt(*pair, thru).correct(raw) for pair in (ports, loaded))
    assert np.array_equal(before.covariance, after.covariance)


def test_sensitivities_that_are_zero_take_no_room(tmp_path):
    calibrated("solt", points=1000, noise=1e-3)[1].save(tmp_path / "a.vbcal")
    dense = (6 * 2 + 2 * 8) * 12 * 1000 * 16
    assert (tmp_path / "a.vbcal").stat().st_size < dense / 3


def test_a_newer_version_is_refused_as_such(saved):
    with pytest.raises(FileError, match=r"bench.vbcal: has format version 4.*upgrade"):
        cal.load(rewritten(saved, header={"version": 4}))


@pytest.mark.parametrize(
    "change",
    [
        {"header": {"version": "1"}},
        {"header": {"model": "3-term"}},
        {"header": {"model": "N-port", "ports": 10**9}},
        {"header": {"method": "trl"}},
        {"header": {"method": "one-path"}},
        {"header": {"findings": ["a bare sentence"]}},
        {"header": {"findings": [{"code": "other", "text": "", "frequencies": [1]}]}},
        {"header": {"waves": "sound"}},
        {"header": {"sources": {"errors": [["trace noise"]]}}},
        {"f": np.array([3.0, 2, 1])},
        {"noise": np.array([-1.0, 1, 1])},
        {"errors": np.zeros((3, 11), complex)},
        {"errors": np.zeros((3, 12))},
        {"errors": np.array([print], object)},
        {"compression": zipfile.ZIP_DEFLATED},
    ],
)
def test_parts_that_do_not_agree_are_refused(saved, change):
    with pytest.raises(FileError, match="damaged"):
        cal.load(rewritten(saved, **change))


def test_a_cut_or_altered_file_is_refused_or_reads_the_same(saved):
    content, terms = saved.read_bytes(), np.array(list(cal.load(saved).terms.values()))
    rng, refused = np.random.default_rng(0), 0
    for place in rng.integers(len(content), size=150):
        saved.write_bytes(content[:place])
        with pytest.raises(FileError):
            cal.load(saved)
        altered = bytearray(content)
        altered[place] ^= 1 << rng.integers(8)
        saved.write_bytes(altered)
        try:
            assert np.array_equal(list(cal.load(saved).terms.values()), terms)
        except FileError:
            refused += 1
    assert refused > 100


@pytest.mark.parametrize("content", [b"", b"# GHz S RI R 50\n1 0 0\n", pickle.dumps({"a": 1})])
def test_another_kind_of_file_is_refused(tmp_path, content):
    (tmp_path / "a.vbcal").write_bytes(content)
    with pytest.raises(FileError, match="is not a saved calibration"):
        cal.load(tmp_path / "a.vbcal")


def test_bad_paths(saved, tmp_path):
    calibration = cal.load(saved)
    for path in (tmp_path / "missing.vbcal", tmp_path):
        with pytest.raises(FileError, match="cannot be read"):
            cal.load(path)
    with pytest.raises(InputError, match="given by its path"):
        cal.load(None)
    with pytest.raises(FileError, match=r"ends in \.vbcal"):
        calibration.save(tmp_path / "dut.s2p")
    with pytest.raises(FileError, match="folder does not exist"):
        calibration.save(tmp_path / "missing" / "a.vbcal")


def test_a_measured_short_of_format_version_2_keeps_its_short_and_its_origin():
    """This file is never made again. Its short reflected 0.985, from 0.15 mm further out."""
    loaded = cal.load(RELEASED.with_name("calibration-v2") / "sliding-short.vbcal")
    beta = np.sqrt((2 * np.pi * loaded.f / 299_792_458) ** 2 - (np.pi / 22.86e-3) ** 2)
    assert (
        np.abs(loaded.short.network.s[:, 0, 0] + 0.985 * np.exp(-2j * beta * 0.15e-3)).max() < 1e-3
    )
    assert (loaded.origin.power, loaded.origin.if_bandwidth) == (-10, 1000)


def test_a_file_of_format_version_3_keeps_its_terms_and_their_errors():
    """Never made again. Its readings of -1, 1 and 0 were 0.1 + 0.5 g, with noise of 1e-3 stated."""
    loaded = cal.load(RELEASED.with_name("calibration-v3") / "one-port.vbcal")
    found, answered = loaded.correct(Network(loaded.f, np.full(40, 0.1))), np.arange(40) != 7
    assert np.array_equal(loaded.f, np.linspace(1e9, 2e9, 40))
    assert np.allclose(found.s[:, 0, 0], np.where(answered, 0, np.nan), equal_nan=True)
    # A matched device has its own reading's noise, and the load's.
    expected = 2 * (1e-3 / 0.5) ** 2 * np.eye(2)
    assert np.allclose(found.covariance[answered, 0, 0], expected, rtol=1e-7, atol=1e-14)


def test_trl_of_format_version_3_keeps_gamma_and_its_errors():
    """Never made again. Its lines were 0 and 15 mm of air, the latter uncertain by 10 um."""
    loaded = cal.load(RELEASED.with_name("calibration-v3") / "trl.vbcal")
    beta = 2 * np.pi * loaded.f / 299_792_458
    assert np.allclose(loaded.gamma, 1j * beta)
    assert np.allclose(np.sqrt(loaded.gamma_covariance[:, 1, 1]), beta * 10e-6 / 15e-3, rtol=1e-6)


def test_a_long_calibration_reloads_bit_for_bit_from_a_small_file(tmp_path):
    vna, before = calibrated("solt", points=2100, noise=1e-3)
    before.save(tmp_path / "a.vbcal")
    raw = vna.read(vna.device())
    first, second = before.correct(raw), cal.load(tmp_path / "a.vbcal").correct(raw)
    assert np.array_equal(first.s, second.s)
    assert np.array_equal(first.covariance, second.covariance)
    assert (tmp_path / "a.vbcal").stat().st_size < 2100 * (12 + 64) * 16 / 2


def test_a_file_that_claims_a_vast_sweep_is_refused(saved):
    with pytest.raises(FileError):
        cal.load(rewritten(saved, header={"points": 10**13}))
