import pytest
from numpy.testing import assert_allclose

from tests.formats.samples import saved
from vnabench import FileError
from vnabench.formats import read, read_all

pytestmark = pytest.mark.filterwarnings("error")

HEADER = "CITIFILE A.01.00\nNAME DATA\nVAR FREQ MAG 2\n"
GRID = "VAR_LIST_BEGIN\n1e9\n2e9\nVAR_LIST_END\n"
BLOCK = "BEGIN\n0.5,0\n0,0.25\nEND\n"
PLAIN = f"{HEADER}DATA S[1,1] RI\n{GRID}{BLOCK}"


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.lower(),
        PLAIN.replace("1e9", "1,0e9").replace(BLOCK, "BEGIN\n0,5;0\n0;0,25\nEND\n"),
        "Data from the bench\n" + PLAIN + "Data end here\n",
        PLAIN.replace(GRID, "SEG_LIST_BEGIN\nSEG 1000000000 2000000000 2\nSEG_LIST_END\n"),
        PLAIN.replace(BLOCK, "BEGIN\n0,5;0\n0;0,25\nEND\n"),
        f"{HEADER}DATA S DBANGLE\n{GRID}BEGIN\n-6.020599913279624,0\n-12.041199826559248,90\nEND\n",
        f"{HEADER}DATA Z[1,1] RI\n{GRID}BEGIN\n150,0\n44.11764705882353,23.52941176470588\nEND\n",
        PLAIN.replace("S[1,1]", "E[1]") + PLAIN,
    ],
)
def test_layouts(tmp_path, text):
    network = read(saved(tmp_path, "a.cti", text))
    assert network.f.tolist() == [1e9, 2e9]
    assert_allclose(network.s.ravel(), [0.5, 0.25j], atol=1e-15)


def test_blocks_are_placed_by_name(tmp_path):
    names = ["2,1", "1,1", "2,2", "1,2"]
    arrays = "".join(f"DATA S[{name}] RI\n" for name in names)
    blocks = "".join("BEGIN\n" + f"0.{name[0]}{name[2]},0\n" * 2 + "END\n" for name in names)
    network = read(saved(tmp_path, "a.cti", HEADER + arrays + GRID + blocks))
    assert network.s[1].tolist() == [[0.11, 0.12], [0.21, 0.22]]


def test_the_last_variable_runs_fastest(tmp_path):
    values = "BEGIN\n.1,0\n.2,0\n.3,0\n.4,0\nEND\n"
    text = f"{HEADER}VAR bias MAG 2\nDATA S RI\n{GRID}VAR_LIST_BEGIN\n3\n5\nVAR_LIST_END\n{values}"
    path = saved(tmp_path, "a.cti", text)
    assert read(path, select="bias=5").s.ravel().tolist() == [0.2, 0.4]
    assert [network.name for network in read_all(path)] == ["bias=3", "bias=5"]


def test_packages_are_chosen_by_name(tmp_path):
    path = saved(
        tmp_path, "a.cti", PLAIN + PLAIN.replace("E DATA", "E MEMORY").replace("0.5", "0.7")
    )
    with pytest.raises(FileError, match="1: DATA; 2: MEMORY"):
        read(path)
    assert read(path, select="memory").s[0, 0, 0] == 0.7


def test_a_data_based_standard_under_any_name(tmp_path):
    header = HEADER.replace("NAME", '#PNA STDLABEL "open"\n#PNA COVERAGEFACTOR 2\nNAME')
    text = f"{header}DATA S[1,1] RI\nDATA U[1,1] MAG\n{GRID}{BLOCK}BEGIN\n0.002\n0.003\nEND\n"
    network = read(saved(tmp_path, "open.dat", text))
    assert network.s.ravel().tolist() == [0.5, 0.25j]
    assert network.comments == ('PNA STDLABEL "open"', "PNA COVERAGEFACTOR 2")
    assert network.covariance is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.removesuffix("END\n"), "line 9: .* seems to be cut"),
        (PLAIN.removesuffix(BLOCK), "line 4: .* is the file cut"),
        (PLAIN.replace("0,0.25\n", ""), "needs 2 rows, not 1"),
        (PLAIN.replace("0,0.25", "0.25"), "line 11: .* needs 2 numbers"),
        (PLAIN.replace("2e9\n", ""), "should have 2 values, but has 1"),
        (PLAIN.replace("FREQ", "POWER"), "not a sweep over frequency .* POWER"),
        (PLAIN.replace("S[1,1]", "E[1]"), "no S, Z or Y parameters"),
        (PLAIN.replace("RI", "MAG"), "no complex value"),
        (PLAIN.replace(GRID, "SEG_LIST_BEGIN\nSEG 1 2 1e12\nSEG_LIST_END\n"), "limit"),
        (PLAIN.replace("MAG 2", "MAG 99999999999"), "limit"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(FileError, match=message):
        read(saved(tmp_path, "a.cti", text))
