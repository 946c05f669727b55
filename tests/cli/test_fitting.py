from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import vnabench as vb
from tests.procedures.support import UHF, X_BAND, random_device, wu_device

POSITIONS = [0, 2.5, 5, 7.5, 10, 12.5]
LISTED = ("--positions", "0,2.5,5,7.5,10,12.5", "--unit", "mm")
USUAL = ("--line", "WR-90", "--delay", "100ps", "--out", "out.s2p")
OBSTACLE = "0,21,66,81,84,93,117,123,171,192"


def reading(x, f=X_BAND):
    beta = np.sqrt((2 * np.pi * f / 299_792_458) ** 2 - (np.pi / 22.86e-3) ** 2)
    g, s = -np.exp(-2j * beta * x * 1e-3), wu_device(f).s
    return s[:, 0, 0] + s[:, 1, 0] ** 2 * g / (1 - s[:, 1, 1] * g)


@pytest.fixture
def files(cli):
    names = [f"at {x:g}.s1p" for x in POSITIONS]
    for name, x in zip(names, POSITIONS, strict=True):
        vb.write(vb.Network(X_BAND, reading(x)), name)
    return names


def at(network, frequency):
    return network.s[np.abs(network.f - frequency).argmin()]


@pytest.mark.parametrize(
    "options",
    [
        LISTED,
        (*LISTED, "--circle"),
        (*LISTED, "--fit-propagation", "--fit-positions"),
        ("--positions", "0mm, 2.5 mm, 0.5cm, 7500um, 10mm, 12.5mm"),
        ("--positions", "0;2,5;5;7,5;10;12,5", "--unit", "mm"),
    ],
)
def test_fit_recovers_the_device(cli, files, options):
    assert cli("fit", *files, *options, *USUAL).code == 0
    assert np.abs(vb.read("out.s2p").s - wu_device().s).max() < 1e-8


def test_fit_draws_its_circle(cli, files):
    assert cli("fit", *files, *LISTED, *USUAL, "--out", "fit.html").code == 0
    assert 'id="data-circle-0"' in Path("fit.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("line", "named"), [("WR-90", "WR-90"), ("coax", "50 Ω")])
def test_the_page_of_a_fit_names_what_it_is_normalised_to(cli, files, line, named):
    cli("fit", *files, *LISTED, "--line", line, "--out", "fit.html")
    page = Path("fit.html").read_text(encoding="utf-8")
    assert named in page.partition("<dt>Reference</dt>")[2].partition("</dd>")[0]


def test_the_page_of_a_fit_that_cannot_be_trusted_says_fail(cli):
    rows = [f"{x},{0.5 * np.cos(x / 8):.2f},{0.5 * np.sin(x / 8):.2f}" for x in (0, 0.3, 0.6, 0.9)]
    Path("a.csv").write_text("\n".join(["x (mm),re,im", *rows]), encoding="utf-8")
    assert cli("fit", "a.csv", "--line", "coax", "--frequency", "3GHz", "--out", "a.html").code == 1
    page = Path("a.html").read_text(encoding="utf-8")
    assert 'class="verdict fail"' in page
    assert "Every frequency is flagged" in page


def test_a_wildcard_gives_files_in_the_order_of_their_numbers(cli, files):
    assert cli("fit", "at*.s1p", *LISTED, *USUAL, "--band", "9GHz:11GHz").code == 0
    result = vb.read("out.s2p")
    assert 9e9 <= result.f[0] < result.f[-1] <= 11e9
    assert np.abs(result.s - wu_device(result.f).s).max() < 1e-9


def test_files_in_the_order_of_a_shell_are_doubted(cli, files):
    doubt = "the numbers in the files' names are not"
    assert doubt in cli("fit", *sorted(files), *LISTED, *USUAL).out
    assert doubt not in cli("fit", *files, *LISTED, *USUAL).out
    matching = ",".join(name[3:-4] for name in sorted(files))
    assert doubt not in cli("fit", *sorted(files), *LISTED, "--positions", matching, *USUAL).out


def test_negative_positions_move_the_reference_plane(cli, files):
    assert (
        cli("fit", *files, "--positions", "-5,-2.5,0,2.5,5,7.5", "--unit", "mm", *USUAL).code == 0
    )
    assert np.abs(vb.read("out.s2p").s) == pytest.approx(np.abs(wu_device().s))


def test_fit_takes_a_table_typed_at_the_bench(cli):
    f = np.array([10e9])
    rows = [
        f"{x};{abs(r):.9f};{np.angle(r, deg=True):.7f}" for x in POSITIONS for r in reading(x, f)
    ]
    text = "\n".join(["position (mm);magnitude;angle (deg)", *rows]).replace(".", ",")
    Path("typed.csv").write_text(text, encoding="utf-16")
    assert cli("fit", "typed.csv", "--frequency", "10 GHz", *USUAL).code == 0
    assert np.abs(vb.read("out.s2p").s - wu_device(f).s).max() < 1e-6
    assert cli("fit", "typed.csv", *LISTED, *USUAL).refused("its own positions")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--positions", "0,2.5,5", "--unit", "mm"), "6 files and 3 positions"),
        (("--positions", "0,0,0,5,5,5", "--unit", "mm"), "three distinct"),
        (("--positions", "0,2.5,5,7.5,10,12.5"), "--unit"),
        ((*LISTED[:3], "GHz"), "not a unit of length"),
        ((), "--positions"),
        ((*LISTED, "--line", "WR-42"), "cutoff"),
        ((*LISTED, "--port", "2"), "at 0.s1p"),
        ((*LISTED, "--band", "3GHz"), "LOW:HIGH"),
        ((*LISTED, "--band", "1GHz:2GHz"), "at 0.s1p"),
        ((*LISTED, "--delay", "100"), "needs a unit"),
        ((*LISTED, "--noise", "-1"), "negative"),
        ((*LISTED, "--out", "at 0.s1p"), "one of the inputs"),
        ((*LISTED, "--out", "out.s3p"), "out.s3p"),
        (("--ideals", "at 0.s1p"), "6 readings and 1 ideals"),
    ],
)
def test_fit_refuses(cli, files, options, cause):
    assert cli("fit", *files, *USUAL, *options).refused(cause)
    assert not list(Path().glob("out.*"))


@pytest.mark.parametrize(
    ("text", "cause"), [("9 0.1 0\n10 0.1 0", "different frequency grids"), ("9 NaN 0", "NaN")]
)
def test_fit_names_a_bad_file(cli, files, text, cause):
    Path(files[2]).write_text(f"# GHz S RI R 50\n{text}\n", encoding="utf-8")
    assert cli("fit", *files, *LISTED, *USUAL).refused(cause, files[2])


@pytest.mark.parametrize("form", ["following", "repeated", "commas"])
def test_fit_with_ideals_reproduces_the_probe(cli, data, form):
    folder = data / "wr1p5-probe-delay-shorts"

    def fit(readings, tier):
        ideals = sorted(map(str, (folder / tier / "ideals").iterdir()))
        listed = {
            "following": ["--ideals", *ideals],
            "repeated": [word for ideal in ideals for word in ("--ideals", ideal)],
            "commas": ["--ideals", ",".join(ideals)],
        }
        assert cli("fit", *readings, *listed[form], "--out", "out.s2p").code == 0
        return vb.read("out.s2p").s

    port = fit(sorted((folder / "tier1/measured").iterdir()), "tier1")
    for index, path in enumerate(sorted((folder / "tier2/measured").iterdir())):
        raw = vb.read(path)
        beyond = raw.s[:, 0, 0] - port[:, 0, 0]
        corrected = beyond / (port[:, 1, 0] ** 2 + port[:, 1, 1] * beyond)
        vb.write(vb.Network(raw.f, corrected), f"{index}.s1p")
    s = fit(sorted(Path().glob("?.s1p")), "tier2")[200]
    # The check figures are those of the linear fit; maximum likelihood differs by this much.
    assert s[0, 0] == pytest.approx(10 ** (-19.498 / 20) * np.exp(1j * np.radians(15.72)), abs=2e-3)
    assert s[1, 1] == pytest.approx(
        10 ** (-24.896 / 20) * np.exp(-1j * np.radians(162.18)), abs=3e-3
    )
    assert s[1, 0] * s[0, 1] == pytest.approx(0.44869 + 0.09280j, abs=2e-3)


@pytest.mark.parametrize(
    ("analyser", "a", "b", "c", "eps_eff", "worst"),
    [
        ("ZNA", 0.0206 + 0.0402j, -0.1064 + 0.3186j, 0.0018 - 0.0209j, 1.00733, 0.0044),
        ("VectorStar", -0.0115 + 0.0100j, 0.0987 + 0.3645j, 0.0088 + 0.0097j, 1.00738, 0.0088),
    ],
)
def test_fit_propagation_on_the_sliding_obstacle(cli, data, analyser, a, b, c, eps_eff, worst):
    files = sorted((data / "airline-sliding-obstacle" / analyser).iterdir())
    options = ("--positions", OBSTACLE, "--unit", "mm", "--line", "coax", "--band", "3GHz:18GHz")
    found = cli("fit", *files, *options, "--fit-propagation", "--out", "out.s2p", "--json").json
    s, index = at(vb.read("out.s2p"), 10e9), found["frequencies"].index(10e9)
    # The figures are for (a + bG) / (1 - cG), and the short's reflection is -G.
    assert s[0, 0] == pytest.approx(a, abs=1.5e-4)
    assert -s[1, 1] == pytest.approx(c, abs=1.5e-4)
    assert s[0, 0] * s[1, 1] - s[1, 0] ** 2 == pytest.approx(b, abs=1.5e-4)
    assert found["eps_eff"][index] == pytest.approx(eps_eff, abs=1e-5)
    assert found["residual"][index] == pytest.approx(0.0018, abs=5e-5)
    assert max(found["residual"]) == pytest.approx(worst, abs=5e-5)


LOADS = {1: 0.1, 2: -0.08j, 3: 0.05 + 0.1j, 4: -0.12}


def pair_options(ports):
    """Write each pair as the analyser sees it, the last one turned round."""
    s, options = random_device(ports).s, []
    pairs = [*combinations(range(ports), 2)]
    for pair in (*pairs[:-1], pairs[-1][::-1]):
        ends = np.diag([0 if port in pair else LOADS[port + 1] for port in range(ports)])
        seen = s @ np.linalg.inv(np.eye(ports) - ends @ s)
        name = f"{pair[0] + 1},{pair[1] + 1}"
        vb.write(vb.Network(UHF, seen[:, pair][:, :, pair]), f"{name}.s2p")
        options += ["--pair", f"{name}={name}.s2p"]
    return options


@pytest.mark.parametrize(
    ("ports", "options"),
    [
        (3, ["--termination", "1=0.1", "--termination", "2=-0.08j", "--termination", "3=3.s1p"]),
        (3, ["--termination", "3=3.s1p", "--solve-terminations"]),
        (4, ["--solve-terminations"]),
    ],
)
def test_assemble_allows_for_the_loads(cli, ports, options):
    vb.write(vb.Network(UHF, np.full(21, LOADS[3])), "3.s1p")
    outcome = cli("assemble", *pair_options(ports), *options, "--out", f"out.s{ports}p")
    assert outcome.code == 0
    assert "0.112 (port 3)" in outcome.out
    assert np.abs(vb.read(f"out.s{ports}p").s - random_device(ports).s).max() < 1e-8


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda pairs: pairs[:4], "2,3"),
        (lambda pairs: [*pairs, "--pair", "1,2=1,3.s2p"], "twice"),
        (lambda pairs: [*pairs[:4], "--pair", "2,3=1,3.s2p"], "1,3.s2p"),
        (lambda pairs: [*pairs, "--pair", "2,2=a.s2p"], "two different ports"),
        (lambda pairs: [*pairs, "--pair", "a.s2p"], "1,2=a.s2p"),
        (lambda pairs: [*pairs, "--termination", "5=0.1"], "5"),
        (lambda pairs: [*pairs, "--solve-terminations"], "--termination"),
    ],
)
def test_assemble_refuses(cli, change, cause):
    outcome = cli("assemble", *change(pair_options(3)), "--out", "out.s3p")
    outcome.err = outcome.err.replace(", ", ",")
    assert outcome.refused(cause)
    assert not Path("out.s3p").exists()


def test_the_page_of_one_frequency_starts_with_its_values_and_circle(cli):
    table = "x (mm),re,im\n0,-0.5,0\n12.5,0,0.5\n25,0.5,0\n37.5,0,-0.5\n"
    Path("a.csv").write_text(table, encoding="utf-8")
    assert cli("fit", "a.csv", "--line", "coax", "--frequency", "3GHz", "--out", "a.html").code == 0
    page = Path("a.html").read_text(encoding="utf-8")
    parts = [f'id="{name}"' for name in ("values", "circle", "magnitude")]
    assert [page.count(x) for x in parts] == [1, 1, 1]
    assert sorted(parts, key=page.index) == parts
