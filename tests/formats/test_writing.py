import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

from tests.formats.samples import assert_identical, random_network, saved
from vnabench import FileError, InputError, Network, VnabenchError, VnabenchWarning
from vnabench.formats import read, read_all, read_position_table, write
from vnabench.network import NoiseParameters

pytestmark = pytest.mark.filterwarnings("error")

SUFFIXES = [".s2p", ".ts", ".cti", ".csv", ".tsv"]


def written(network, folder, suffix, **options):
    path = folder / f"a{suffix.replace('2', str(network.ports))}"
    write(network, path, **options)
    return path


def peer(path):
    if path.suffix == ".cti":
        return skrf.io.Citi(str(path)).networks[0]
    network = skrf.Network()
    network.read_touchstone(str(path))
    return network


@st.composite
def networks(draw):
    ports = draw(st.sampled_from([1, 2, 3, 5, 11]))
    f = sorted(draw(st.sets(st.floats(1e3, 1e13), min_size=1, max_size=4)))
    parts = draw(arrays(float, (len(f), ports, ports, 2), elements=st.floats(-2, 2)))
    z0 = draw(arrays(float, ports, elements=st.floats(0.01, 1000)))
    return Network(f, parts.view(complex)[..., 0], z0)


@pytest.mark.parametrize("suffix", SUFFIXES)
@given(network=networks())
def test_a_file_reads_back_bit_for_bit(tmp_path_factory, suffix, network):
    assert_identical(read(written(network, tmp_path_factory.getbasetemp(), suffix)), network)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("form", ["MA", "db"])
def test_other_formats_and_units_read_back_to_rounding(tmp_path, suffix, form):
    network = random_network(3)
    network = network.replace(s=np.triu(network.s))
    found = read(
        written(network, tmp_path, suffix, format=form, unit=None if suffix == ".cti" else "GHz")
    )
    assert_allclose(found.s, network.s, atol=1e-15)
    assert_allclose(found.f, network.f, rtol=1e-15)


@pytest.mark.parametrize("suffix", [".s2p", ".ts", ".cti"])
@pytest.mark.parametrize(("ports", "z0"), [(1, 75), (2, 50), (2, [50, 75]), (5, 50)])
@pytest.mark.parametrize("form", ["RI", "MA", "DB"])
def test_scikit_rf_reads_what_we_write(tmp_path, suffix, ports, z0, form):
    network = random_network(ports, z0=z0, comments=["Gamma of the load", "Port Impedance 1 0"])
    found = peer(written(network, tmp_path, suffix, format=form))
    for name in ("f", "s", "z0"):
        assert_allclose(getattr(found, name), getattr(network, name), rtol=1e-13)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_long_sweep_reads_back(tmp_path, suffix):
    network = random_network(3, 5000)
    assert_identical(read(written(network, tmp_path, suffix)), network)


def test_the_text_of_version_1(tmp_path):
    network = Network([8.2e9], [[[0.1, 0.3j], [0.2, -0.4]]], comments="iris")
    text = written(network, tmp_path, ".s2p", unit="GHz").read_bytes()
    assert text == b"! iris\n# GHz S RI R 50\n8.2 0.1 0.0 0.2 0.0 0.0 0.3 -0.4 0.0\n"


def test_rows_of_a_matrix_start_a_line_and_hold_four_pairs(tmp_path):
    lines = written(random_network(5, 1), tmp_path, ".s2p").read_bytes().splitlines()
    assert [len(line.split()) for line in lines[1:]] == [9, 2, *[8, 2] * 4]


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("waves", ["power", "pseudo", "traveling"])
def test_complex_references_keep_their_waves(tmp_path, suffix, waves):
    network = random_network(3, 2, z0=[[50 + 5j, 40, 30], [51 + 6j, 41, 31]], waves=waves)
    with warnings.catch_warnings(record=True, action="always") as caught:
        path = written(network, tmp_path, suffix)
    assert len(caught) == (suffix in (".s2p", ".ts"))
    assert_identical(read(path), network)
    assert read(path).waves == waves
    if suffix == ".s2p":
        assert_allclose(peer(path).z0, network.z0)
        assert skrf.io.Touchstone(str(path)).s_def == waves


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("points", [1, 30])
def test_comments_stay_text(tmp_path, suffix, points):
    comments = (
        "=1+1",
        'R&D, "7"; 短路 # !',
        "Port Impedance 75 0",
        "S-parameter uses the pseudo definition",
        "vnabench: port 1 is labelled x",
        "' quoted",
        "1,2,3",
        "[Begin Information]",
    )
    network = random_network(1, points, comments=(*comments, "a\n# MHz Z\r1 2 3\x1a"))
    found = read(written(network, tmp_path, suffix))
    assert_identical(found, network)
    assert found.comments == (*comments, "a", "# MHz Z", "1 2 3")
    assert (found.waves, found.port_labels) == ("power", None)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("labels", [("D1,2", "C1,2"), ("in", "out")])
def test_flags_and_port_labels_read_back(tmp_path, suffix, labels):
    flagged = [1, 0, 1, 1, 0, 0, 1, 0]
    network = random_network(2, 8, z0=[100, 25], flagged=flagged, port_labels=labels)
    found = read(written(network, tmp_path, suffix))
    assert_identical(found, network)
    assert (found.flagged.tolist(), found.port_labels) == (flagged, labels)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_frequencies_without_an_answer_are_left_out_and_named(tmp_path, suffix):
    network = Network([1e9, 2e9, 3e9], [0.1, np.nan, 0.3]).with_uncertainty(0.01)
    with pytest.warns(VnabenchWarning, match="no answer at 2 GHz"):
        found = read(written(network, tmp_path, suffix))
    assert (found.f.tolist(), found.s.ravel().tolist()) == ([1e9, 3e9], [0.1, 0.3])
    assert found.comments == ("Left out, having no answer: 2000000000 Hz",)


@pytest.mark.parametrize(("start", "first_line"), [(1e8, b"# Hz"), (9e10, b"[Ver")])
def test_noise_reads_back(tmp_path, start, first_line):
    columns = [start, 2 * start], [0.7, 0.9], [0.6j, -0.5], [19.0, 20.0]
    network = random_network(noise=NoiseParameters(*map(np.array, columns)))
    path = written(network, tmp_path, ".s2p")
    noise = read(path).noise
    assert path.read_bytes().startswith(first_line)
    assert_allclose([noise.f, noise.nf_min_db, noise.gamma_opt, noise.rn], columns)
    with pytest.warns(VnabenchWarning, match="noise data are left out"):
        written(network, tmp_path, ".csv")


def test_csv_opens_plainly_with_intervals_and_covariance(tmp_path):
    covariance = np.broadcast_to([[1e-4, 2e-5], [2e-5, 4e-4]], (2, 1, 1, 2, 2))
    network = Network([1e9, 2e9], [0.5, 0], covariance=covariance, flagged=[0, 1], comments="=1+1")
    path = written(network, tmp_path, ".csv")
    table = pd.read_csv(path)
    assert table["frequency_hz"].tolist() == [1e9, 2e9]
    assert table["flagged"].tolist() == [0, 1]
    assert table["S11_mag_high"][0] == pytest.approx(0.5 + 1.96 * 0.01, abs=1e-6)
    assert np.isnan(table["S11_deg_low"][1])
    assert "95 % intervals include stated covariance" in table["comment"][0]
    assert table["comment"][1].startswith("'=1+1")
    assert_array_equal(read(path).covariance, covariance)


def test_an_unknown_uncertainty_stays_unknown(tmp_path):
    assert read(written(random_network(), tmp_path, ".csv")).covariance is None


def test_a_data_frame_saved_by_pandas_reads_back(tmp_path):
    network = random_network().with_uncertainty(0.01)
    network.to_dataframe().to_csv(tmp_path / "a.csv")
    assert_identical(read(tmp_path / "a.csv"), network)


@pytest.mark.parametrize(
    ("network", "name", "options", "message"),
    [
        (random_network(3), "a.s2p", {}, "3-port .* end it in .s3p"),
        (random_network(z0=[50, 75]), "a.s2p", {"version": 1}, "different reference"),
        (random_network(), "a.ts", {"version": 1}, "write version 2"),
        (random_network(), "a.s2p", {"version": 3}, "not a version"),
        (random_network(), "a.csv", {"version": 2}, "only Touchstone"),
        (random_network(), "a.cti", {"unit": "GHz"}, "always in Hz"),
        (random_network(), "a.xlsx", {}, "does not tell the format"),
        (Network([1e9], [np.nan]), "a.s1p", {}, "nothing to write"),
        ("a.s2p", "a.s2p", {}, "takes a Network"),
    ],
)
def test_a_refusal_writes_nothing(tmp_path, network, name, options, message):
    with pytest.raises(InputError, match=message):
        write(network, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


DAMAGE = [*b'\n\n ,;\t!#[]"-.09eE\0\xff']
DAMAGE = [bytes([code]) for code in DAMAGE] + [
    b"",
    b"nan",
    b"1e999",
    b"END",
    b"9" * 30,
    b" Z ",
    b"\n\n",
]
POSITIONS = b"position (mm),f (GHz),dB,deg\n0,10,-1,20\n2.5,10,-2,30\n0,11,-1,20\n2.5,11,-2,30\n"


def damaged(raw, rng):
    for _ in range(rng.integers(1, 4)):
        at, lines = rng.integers(len(raw) + 1), raw.split(b"\n")
        raw = [
            raw[:at] + DAMAGE[rng.integers(len(DAMAGE))] + raw[at + rng.integers(8) :],
            raw[:at] + DAMAGE[rng.integers(len(DAMAGE))] + raw[at:],
            b"\n".join(lines[: at % len(lines)] + lines[rng.integers(len(lines)) :]),
            raw[:at],
        ][rng.choice(4, p=[0.4, 0.3, 0.2, 0.1])]
    return raw


@pytest.mark.parametrize("suffix", [".s2p", ".ts", ".cti", ".csv", ".txt"])
def test_damaged_text_gives_only_our_errors(tmp_path, suffix):
    warnings.simplefilter("ignore", VnabenchWarning)
    network = Network(
        [1e9, 2e9], np.full((2, 2, 2), 0.25j), [100, 25], port_labels=["D1,2", "C1,2"]
    )
    network = network if suffix != ".s2p" else network.replace(z0=50 + 1j, port_labels=None)
    raw = POSITIONS if suffix == ".txt" else written(network, tmp_path, suffix).read_bytes()
    rng, refused = np.random.default_rng(1), 0
    for _ in range(300):
        path = saved(tmp_path, f"b{suffix}", damaged(raw, rng))
        try:
            (read_position_table if suffix == ".txt" else read_all)(path)
        except VnabenchError as error:
            refused += isinstance(error, FileError)
    assert 100 < refused < 300


def test_a_kit_of_models_and_writing_touchstone_import_no_reader(tmp_path):
    script = (
        "import sys, vnabench.formats\n"
        "network = vnabench.formats.load_kit('85052D').standards[0].network([1e9])\n"
        "vnabench.write(network, sys.argv[1])\n"
        "print(*{'vnabench.formats.parsed', 'xml', 'difflib'} & set(sys.modules))"
    )
    path = tmp_path / "a.ts"
    done = subprocess.run([sys.executable, "-c", script, path], capture_output=True, check=True)
    assert done.stdout.strip() == b""


def test_reading_imports_nothing_slow(tmp_path):
    paths = [str(written(random_network(), tmp_path, suffix)) for suffix in SUFFIXES]
    script = (
        "import sys, vnabench\n"
        "for path in sys.argv[1:]: vnabench.read(path)\n"
        "print(*{'pandas', 'scipy', 'yaml', 'pydantic', 'skrf'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script, *paths], capture_output=True, check=True)
    assert done.stdout.strip() == b""
