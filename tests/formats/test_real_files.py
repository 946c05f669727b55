import re
import warnings

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose

from tests.formats.samples import assert_identical
from vnabench import FileError
from vnabench.formats import read, read_all, write

REMARKS = {
    "helic_example_6ports_V2.ts": "labelled RI but look like magnitude and angle",
    "load_truemode_balbal.s4p": "modes D1, C1, D2, C2",
    "ex_3.ts": "Noise Frequencies.* reflections of 172",
    "ex_4.ts": "reflections of 44",
    "ex_16.ts": "reflections of 12",
    "test_1p_citi_2_ri.cti": "highest frequency is 5 Hz",
    "pna_csv_reim.csv": "'A,1' is not named as a reflection",
}
NO_DATA = "ex_1.ts"
MIXED_MODE = ("ex_16.ts", "load_truemode_balbal.s4p")


def samples(folder, pattern):
    found = [p for p in sorted(folder.rglob("*")) if re.fullmatch(pattern, p.suffix, re.I)]
    return [path for path in found if path.name != NO_DATA and "LICENSE" not in path.name]


def quietly(work, *arguments, **options):
    with warnings.catch_warnings(action="ignore"):
        return work(*arguments, **options)


def test_only_the_doubtful_files_give_warnings(data):
    paths = samples(data, r"\.(s\d+p|ts|cti|csv|txt)")
    assert len(paths) > 150
    for path in paths:
        with warnings.catch_warnings(record=True, action="always") as caught:
            read_all(path)
        said = " ".join(str(warning.message) for warning in caught)
        assert re.search(REMARKS.get(path.name, "^$"), said), path


def test_a_header_without_data_is_named(data):
    with pytest.raises(FileError, match="no data after the header"):
        read(data / "file-formats/scikit-rf/spec-examples" / NO_DATA)


def test_touchstone_samples_agree_with_scikit_rf_and_read_back(data, tmp_path):
    paths = samples(data / "file-formats", r"\.(s\d+p|ts)")
    assert len(paths) > 45
    for path in paths:
        network, theirs = quietly(read, path), skrf.Network()
        quietly(theirs.read_touchstone, str(path))
        for name in ("f",) if path.name in MIXED_MODE else ("f", "s", "z0"):
            assert_allclose(
                getattr(network, name), getattr(theirs, name), 1e-12, 1e-13, err_msg=path.name
            )
        copy = tmp_path / f"a.s{network.ports}p"
        quietly(write, network, copy)
        again = quietly(read, copy)
        assert_identical(again, network)
        for name in ("comments", "port_labels", "waves"):
            assert getattr(again, name) == getattr(network, name), path


def test_citi_samples_agree_with_scikit_rf(data):
    paths = samples(data / "file-formats", r"\.cti")
    assert len(paths) == 4
    for path in paths:
        theirs = skrf.io.Citi(str(path)).networks
        for network, other in zip(quietly(read_all, path), theirs, strict=True):
            for name in ("f", "s", "z0"):
                assert_allclose(getattr(network, name), getattr(other, name), 1e-12, 1e-15)


def test_mixed_mode_ports_keep_their_order(data):
    folder = data / "file-formats/scikit-rf"
    stated = quietly(read, folder / "spec-examples/ex_16.ts")
    assert stated.port_labels == ("D2,3", "D6,5", "C2,3", "C6,5", "S4", "S1")
    assert_allclose(stated.z0[0], [150, 0.02, 37.5, 0.005, 50, 50])
    assert stated.s[0, 0, :2].tolist() == [8 + 9j, 2 - 1j]
    commented = quietly(read, folder / "load_truemode_balbal.s4p")
    assert commented.z0[0].tolist() == [100, 25, 100, 25]
    assert commented.s[0, 0, 0] == -0.00094910257 - 0.0045730681j


def test_waves_of_solver_files(data):
    folder = data / "file-formats/scikit-rf"
    assert read(folder / "hfss_twoport.s2p").waves == "traveling"
    assert read(folder / "hfss_oneport_powerwave.s1p").waves == "power"


def test_noise_resistance_is_in_ohms_in_both_versions(data):
    for name in ("ex_17.ts", "ex_18.s2p"):
        noise = read(data / "file-formats/scikit-rf/spec-examples" / name).noise
        assert_allclose([noise.f, noise.rn], [[4e9, 18e9], [19, 20]])


def test_a_mislabelled_file_reads_right_when_told(data):
    network = read(data / "file-formats/scikit-rf/helic_example_6ports_V2.ts", format="MA")
    assert network.s[0, 0, 0] == pytest.approx(-1, abs=1e-4)


def test_keysight_traces(data):
    network = quietly(read, data / "file-formats/scikit-rf/pna_csv_reim.csv", select="R1,1")
    assert (network.f.tolist(), network.s.ravel().tolist()) == ([750e9, 1100e9], [3 + 4j, 7 + 8j])


def test_metas_tables(data):
    polar = read(data / "file-formats/permittivitycalc/rexolite_PAL.txt")
    assert_allclose(np.abs(polar.s[0]), [[0.000844166, 1.000884774], [1.000019421, 0.001058686]])
    assert np.angle(polar.s[0, 1, 0], deg=True) == pytest.approx(-0.056318988)
    assert polar.covariance is None
    certified = read(data / "coax-solt-solr/kit/mismatch_female.csv")
    assert (certified.f[1], certified.s[1, 0, 0]) == (45e6, 8.806423e-02 - 1.966572e-03j)
    expected = [[2.025004e-05, 1.581592e-09], [1.581592e-09, 2.032082e-05]]
    assert certified.covariance[1, 0, 0].tolist() == expected
