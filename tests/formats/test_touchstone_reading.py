import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.formats.samples import assert_identical, saved
from vnabench import FileError, InputError, VnabenchWarning
from vnabench.formats import read, read_all

pytestmark = pytest.mark.filterwarnings("error")

RI = "# GHz S RI R 50\n"
ROW = " .1 0 .2 0 .3 0 .4 0\n"
CLEAN = (
    "! 23 °C\n" + RI + "8.2 0.1 -0.25 0.8 0.125 0.7 0.15 -0.3 0.05\n12.4 0.2 0 0.5 0 0.5 0 1 0\n"
)


def version_2(options, ports, data, *keywords, points=1):
    header = [options, f"[Number of Ports] {ports}", f"[Number of Frequencies] {points}", *keywords]
    return "\n".join(["[Version] 2.0", *header, "[Network Data]", data, "[End]\n"])


@pytest.mark.parametrize(
    ("name", "text", "s"),
    [
        ("a.s1p", "# GHz Z RI R 50\n1 2 0\n", [[1 / 3]]),
        ("a.ts", version_2("# GHz Z RI R 50", 1, "1 2 0"), [[-48 / 52]]),
        ("a.s1p", "# GHz Y RI R 50\n1 2 0\n", [[-1 / 3]]),
        ("a.s1p", "# Y RI R 50\n1 1 0\n", [[0]]),
        ("a.ts", version_2("# Y RI", 1, "1 0.04 0"), [[-1 / 3]]),
        ("a.s2p", "# GHz H RI R 50\n1 1 0 -1 0 1 0 1 0\n", [[0.2, 0.4], [0.4, -0.2]]),
        ("a.s2p", "# GHz G RI R 50\n1 1 0 1 0 -1 0 1 0\n", [[-0.2, 0.4], [0.4, 0.2]]),
        ("A.S2P", RI + "1" + ROW, [[0.1, 0.3], [0.2, 0.4]]),
        (
            "a.ts",
            version_2(RI, 2, "1" + ROW, "[Two-Port Data Order] 12_21"),
            [[0.1, 0.2], [0.3, 0.4]],
        ),
        ("a.s1p", "#\n1 0.5 90\n", [[0.5j]]),
        ("a.s1p", "# DB\n1 -inf 0\n", [[0]]),
        ("a.txt", RI + "1" + ROW, [[0.1, 0.3], [0.2, 0.4]]),
        (
            "a.s3p",
            RI + "1 1 0 2 0 3 0\n4 0 5 0 6 0\n7 0 8 0 9 0\n",
            [[1, 2, 3], [4, 5, 6], [7, 8, 9]],
        ),
        (
            "a.ts",
            version_2(RI, 3, "1 1 0 2 0 3 0 4\n0 5 0 6 0", "[matrix format] upper"),
            [[1, 2, 3], [2, 4, 5], [3, 5, 6]],
        ),
        (
            "a.ts",
            version_2(RI, 3, "1 1 0\n2 0 3 0\n4 0 5 0 6 0", "[Matrix Format] Lower"),
            [[1, 2, 4], [2, 3, 5], [4, 5, 6]],
        ),
        (
            "a.ts",
            version_2(RI, 1, "1 .5 0", "[Begin Information]\n[Any] 1\n1 2 3\n[End Information]"),
            [[0.5]],
        ),
    ],
)
def test_values(tmp_path, name, text, s):
    network = read(saved(tmp_path, name, text))
    assert network.f.tolist() == [1e9]
    assert_allclose(network.s[0], s, atol=1e-14)


def test_an_indented_option_line_without_a_space(tmp_path):
    network = read(saved(tmp_path, "a.s1p", "  #MHz S DB R 75\n1 -20 90\n"))
    assert_allclose([network.f[0], network.s[0, 0, 0], network.z0[0, 0]], [1e6, 0.1j, 75])


def test_a_reference_for_each_port_in_version_1_1(tmp_path):
    assert read(saved(tmp_path, "a.s2p", "# RI R 50 75\n1" + ROW)).z0.tolist() == [[50, 75]]


def test_decimal_commas(tmp_path):
    network = read(saved(tmp_path, "a.s1p", RI + "1,5 0,25 0\n"))
    assert (network.f[0], network.s[0, 0, 0]) == (1.5e9, 0.25)


def in_data(old, new):
    head, _, data = CLEAN.partition(RI)
    return head + RI + data.replace(old, new)


VARIANTS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "latin-1", "gbk")},
    "carriage returns": CLEAN.replace("\n", "\r"),
    "ctrl-z": CLEAN + "\x1a",
    "no final line end": CLEAN.rstrip(),
    "decimal commas": in_data(".", ","),
    "commas": in_data(" ", ","),
    "commas and spaces": in_data(" ", ", "),
    "semicolons and decimal commas": in_data(".", ",").replace(" ", ";"),
    "spreadsheet padding": CLEAN.replace(" ", ",").replace("\n", ",,\n,,,\n"),
    "quoted cells": in_data(" ", '" "'),
    "fortran": in_data("0.125", "1.25D-01"),
    "signs and bare points": in_data(" 0.", " +."),
    "typographic": in_data("-", "\u2212").replace(" ", "\xa0"),
    "option order": CLEAN.replace(RI, "# r 50.0 ri\n"),
    "option spelling": CLEAN.replace(RI, "#GHZ S RI R=50 Ohm ! note\n"),
    "option mark lost": CLEAN.replace("# ", ""),
    "other unit": CLEAN.replace("GHz", "MHz").replace("8.2", "8200").replace("12.4", "12400"),
    "titles": "Iris 7 of 12\n2024\n# S parameters\n" + CLEAN + "End of data\n2024-01-01 12:00\n",
    "column names": CLEAN.replace(RI, RI + "freq reS11 imS11\n"),
    "falling": RI + "".join(CLEAN.splitlines(keepends=True)[:1:-1]),
    "wrapped": in_data(" 0.7", "\n0.7"),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_file_as_people_save_it(tmp_path, variant):
    expected = read(saved(tmp_path, "clean.s2p", CLEAN))
    assert expected.f.tolist() == [8.2e9, 12.4e9]
    assert_identical(read(saved(tmp_path, "a.s2p", VARIANTS[variant])), expected)


def test_line_numbers_and_values_hold_across_a_long_file(tmp_path):
    rows = [f"{k} {k / 1e5} -0.5" for k in range(1, 30_001)]
    rows[14_999] = "15000 +.15 -5D-1 ! spelt otherwise"
    network = read(saved(tmp_path, "a.s1p", "\n".join(["# MHz RI", *rows, ""])))
    assert network.s.ravel().tolist() == [k / 1e5 - 0.5j for k in range(1, 30_001)]
    rows[28_999] = "29000 0.29 true"
    with pytest.raises(FileError, match="line 29001: 'true' is not a number"):
        read(saved(tmp_path, "a.s1p", "\n".join(["# MHz RI", *rows, ""])))


@pytest.mark.parametrize("start", [0.5, 2])
def test_noise_keeps_its_own_grid(tmp_path, start):
    network = read(saved(tmp_path, "a.s2p", f"{RI}1{ROW}2{ROW}{RI}{start} 0.7 0.6 90 0.4\n"))
    noise = network.noise
    assert network.f.tolist() == [1e9, 2e9]
    assert_allclose(
        [noise.f, noise.nf_min_db, noise.gamma_opt, noise.rn], [[start * 1e9], [0.7], [0.6j], [20]]
    )


def test_noise_is_referred_to_port_1(tmp_path):
    keywords = "[Two-Port Data Order] 21_12", "[Reference] 75 50"
    text = version_2(RI, 2, f"1{ROW}[Noise Data]\n1 0.7 0 0 19", *keywords)
    with pytest.warns(VnabenchWarning, match="refer to R = 50"):
        noise = read(saved(tmp_path, "a.ts", text)).noise
    assert_allclose([noise.gamma_opt, noise.rn], [[-0.2], [19]])


def test_a_repeated_frequency_is_reported_and_not_taken_for_noise(tmp_path):
    path = saved(tmp_path, "a.s2p", f"{RI}1{ROW}2{ROW}2{ROW.replace('.1', '.9')}3{ROW}")
    with pytest.raises(FileError, match="line 4: the frequency 2 GHz of line 3 is repeated"):
        read(path)
    assert read(path, repeats="first").s[:, 0, 0].tolist() == [0.1, 0.1, 0.1]
    assert read(path, repeats="last").s[:, 0, 0].tolist() == [0.1, 0.9, 0.1]
    with pytest.warns(VnabenchWarning, match="line 4: .* repeated with the same values"):
        network = read(saved(tmp_path, "a.s2p", f"{RI}1{ROW}2{ROW}2{ROW}3{ROW}"))
    assert (network.f.tolist(), network.noise) == ([1e9, 2e9, 3e9], None)


@pytest.mark.parametrize(
    "text",
    [
        RI + "1 .1 0\n2 .1 0\n1 .5 0\n2 .5 0\n",
        RI + "1 .1 0\n2 .1 0\n# MA\n1 .5 0\n2 .5 0\n",
        version_2(RI, 1, "1 .1 0") + version_2(RI, 1, "1 .5 0"),
    ],
)
def test_several_networks_need_a_choice(tmp_path, text):
    path = saved(tmp_path, "a.s1p", text)
    with pytest.raises(FileError, match=r"holds 2 networks .* select"):
        read(path)
    with pytest.raises(FileError, match="'3' does not select"):
        read(path, select=3)
    assert read(path, select=2).s[0, 0, 0] == 0.5
    assert [network.s[0, 0, 0] for network in read_all(path)] == [0.1, 0.5]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.s1p", "1 .5 0\n", "line 1: there is no option line"),
        ("a.s1p", RI + "1 .9 170\n2 .8 -120\n", "labelled RI but look like magnitude"),
        ("a.s1p", RI + "1 -20 170\n2 -15 -120\n", "labelled RI but look like dB"),
        ("a.s1p", "# DB\n1 .9 .1\n2 -.3 -.8\n", "labelled DB but look like real"),
        ("a.s2p", "# DB\n1 .1 10 .9 80 .9 80 .1 5\n", "labelled DB but look like magnitude"),
        ("a.s1p", "# MA\n1 .9 -2.5\n2 .9 -3.1\n3 .9 2.7\n", "radians"),
        ("a.s1p", RI + "1 50 3\n2 48 -20\n", "impedances"),
        ("a.s1p", RI + "8200000000 .5 0\n", "check the unit"),
        ("a.s1p", "# Hz RI\n8.2 .5 0\n", "check the unit"),
        ("a.s1p", RI + "1 .5 0\n2 nan 0\n3 9.9e37 0\n", "line 3: .* 2 GHz to 3 GHz, .* NaN"),
        ("a.s1p", RI + "1 .5 0.12345\n2 .5 0.23456\n3 .5 0.3", "line 4: .* may be cut"),
        ("a.s1p", RI + "1 .5 1.5E-02\n2 .5 2.5E-02\n3 .5 3.5E-0", "may be cut"),
        ("a.s1p", RI + "# MHz\n1 .5 0\n", "line 2: this option line differs"),
        ("a.ts", version_2(RI, 2, "1" + ROW), "21_12 is assumed"),
        ("a.ts", version_2(RI, 1, "1 .5 0") + "2 .5 0\n", "are ignored"),
    ],
)
def test_what_is_doubtful_gives_a_warning(tmp_path, name, text, message):
    with pytest.warns(VnabenchWarning, match=message):
        read(saved(tmp_path, name, text))


def test_the_caller_can_correct_format_and_unit(tmp_path):
    network = read(saved(tmp_path, "a.s1p", RI + "1 .5 90\n"), format="ma", unit="MHz")
    assert_allclose([network.f[0], network.s[0, 0, 0]], [1e6, 0.5j])


def test_a_raw_sweep_gives_no_warning(tmp_path):
    network = read(
        saved(tmp_path, "a.s2p", RI + "1 1.8 -2.1 30 -25 0 0 0 0\n2 -2.5 1 -20 35 0 0 0 0\n")
    )
    assert np.abs(network.s).max() > 40


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.s2p", f"{RI}1{ROW}2 .1 0 .2 0\n", "line 3: .* has 5; the file seems to be cut"),
        ("a.s2p", f"{RI}1{ROW}2 .1 0 .2 0 .3 0 .4\n3{ROW}", "line 3: .* needs 9 numbers, .* has 8"),
        ("a.s2p", RI + "1 .1 0\n2 .1 0\n3 .1 0\n", "1-port, but the name says 2"),
        ("a.s1p", RI + "1" + ROW, "2-port, but the name says 1"),
        ("a.s1p", RI + "1 .1 0\n2 .1 O\n", "line 3: 'O' is not a number"),
        ("a.s1p", RI + "1 0.5-0.25\n2 .1 0\n", "line 2: .* not a row of numbers"),
        ("a.s1p", RI + "1 .1 0\noverload\n3 .1 0\n", "line 3: 'overload' is among the data"),
        ("a.s1p", RI + "1,000 0.5 0\n", "thousands or decimals"),
        ("a.s1p", "# MA\n1 .5 0\n2 -.5 0\n", "line 3: a magnitude is negative"),
        ("a.s1p", RI + "-10 .5 0\n-5 .5 0\n", "not a sweep over frequency"),
        ("a.s1p", RI + "1 .5 0\n1 .6 0\n1 .7 0\n", "not a sweep over frequency"),
        ("a.s1p", "# GHz S XY\n1 .5 0\n", "line 1: 'xy'"),
        ("a.s1p", "# GHz MHz\n1 .5 0\n", "both GHz and MHz"),
        ("a.s1p", "# R 0\n1 .5 0\n", "positive reference"),
        ("a.s1p", "# H\n1 .5 0\n", "need a two-port"),
        ("a.s1p", "# Z RI\n1 -1 0\n", "does not exist"),
        ("a.s1p", RI + "1 .5 0\n! Port Impedance 40 0\n2 .5 0\n", "line 4: each point needs"),
        ("a.s1p", RI, "no data after the header"),
        ("a.s1p", " \n", "empty"),
        ("a.ts", f"[Version] 2.0\n{RI}[Reference]\n1 .5 0\n", "line 3: .* which is missing"),
        ("a.s99999p", RI + "1 .5 0\n", "limit of 1000"),
        ("a.ts", version_2(RI, 10**9, "1 .5 0"), "limit of 1000"),
        ("a.ts", version_2(RI, 1, "1 .5 0", points=2), "is 2, but there are 1; is the file cut"),
        ("a.ts", version_2(RI, 1, "1 .5 0", "[Refrence] 75"), "did you mean 'Reference'"),
        ("a.ts", version_2(RI, 2, "1" + ROW, "[Reference] 75"), "needs 2 positive numbers"),
        ("a.ts", version_2(RI, 2, "1" + ROW, "[Mixed-Mode Order] D1,2 S1"), "each of the 2 ports"),
        ("a.ts", version_2(RI, 1, "1 .5 0").replace("2.0", "3.0"), "'3.0' is not one of"),
    ],
)
def test_faults_are_named(tmp_path, name, text, message):
    with pytest.raises(FileError, match=message):
        read(saved(tmp_path, name, text))


@pytest.mark.parametrize("protocol", [0, 5])
def test_a_pickle_is_never_loaded(tmp_path, protocol):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "sprung"), "w")

    with pytest.raises(FileError):
        read(saved(tmp_path, "a.s2p", pickle.dumps(Trap(), protocol)))
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize("options", [{"format": "polar"}, {"unit": "mm"}, {"repeats": "mean"}])
def test_wrong_options_are_named(tmp_path, options):
    with pytest.raises(InputError, match=f"'{next(iter(options.values()))}' is not"):
        read(saved(tmp_path, "a.s2p", CLEAN), **options)


@pytest.mark.parametrize(
    "text",
    [
        "# GHz S RI 75\n1 0.5 -0.25\n",
        "# GHz S RI R 75+j0\n1 0.5 -0.25\n",
        "# 10 MHz\n# GHz S RI R 75\n1 0.5 -0.25\n",
        "# GHz S RI R 75\n1.0E+00 5.0E-01-2.5E-01\n",
        "# GHz S RI R 75\n1.0+000 5.0-001 -2.5-001\n",
        "# GHz S RI R 75\n1 0.5 -0.25\n1 points written\n",
        "# GHz S RI R 75\u20281 0.5 -0.25\u2028",
    ],
)
def test_rarer_spellings(tmp_path, text):
    network = read(saved(tmp_path, "a.s1p", text))
    assert (network.f[0], network.s[0, 0, 0], network.z0[0, 0]) == (1e9, 0.5 - 0.25j, 75)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# dBm S RI R 50\n1 0 0\n", "line 1: .* not over frequency"),
        ("# S S RI R 50\n1 0 0\n", "line 1: .* not over frequency"),
        (RI + "1 0 0 0\n2 0 0 0\n", "line 2: .* needs 3 numbers, .* has 4$"),
    ],
)
def test_another_sweep_or_another_column_is_named(tmp_path, text, message):
    with pytest.raises(FileError, match=message):
        read(saved(tmp_path, "a.s1p", text))
