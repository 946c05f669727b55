import pytest
from numpy.testing import assert_allclose

from tests.formats.samples import saved
from vnabench import FileError, VnabenchWarning
from vnabench.formats import read, read_all

pytestmark = pytest.mark.filterwarnings("error")

HEADER = "Frequency (GHz),S11 re,S11 im\n"
PLAIN = HEADER + "1.5,0.1,0\n2,0,-0.01\n"
DB = "1.5e9,-20,0\n2e9,-40,-90\n"

LAYOUTS = {
    "plain": PLAIN,
    "page break": "f re im\n1.5e9 0.1 0\n2e9 0 -0.01\n\f",
    "empty comment": "# \nf re im\n1.5e9 0.1 0\n2e9 0 -0.01\n",
    "numbers in a note": HEADER.replace("\n", ",note\n") + "1.5,0.1,0,a;1;2\n2,0,-0.01,\n",
    "keysight": f"!CSV A.01.01\n\nBEGIN CH1_DATA\nFreq(Hz),S11(DB),S11(DEG)\n{DB}END\n",
    "rohde": "freq;reTrc1_S11;imTrc1_S11;\n1.5E9;0.1;0;\n2E9;0;-0.01;\n",
    "newer rohde": "# Version 1.00\n#\nfreq[Hz];db:Trc1_S11;ang:Trc1_S11;\n" + DB.replace(",", ";"),
    "commented header": f"! Maker, Model, 123, 1.0\n! Stimulus(Hz), dB(S11), Phase(S11)\n{DB}",
    "solver": f'"Freq [Hz]","dB(S(1,1)) []","ang_deg(S(1,1)) [deg]"\n{DB}',
    "bare phase": f"f,S33 Log Mag (dB),Phase\n{DB}",
    "return loss": "f (MHz),Return loss,Angle\n1500,20,0\n2000,40,-90\n",
    "radians": "f/GHz,|Γ|,arg (rad)\n1.5,0.1,0\n2,0.01,-1.5707963267948966\n",
    "european": "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": HEADER + '"1,5","0,1",0\n2,0,"-0,01"\n',
    "aligned": "Frequency (GHz)   S11 re   S11 im\n  1.5   0.1   0\n  2   0   -0.01\n",
    "units in cells": "f\tmag\tphase\n1500 MHz\t0.1\t0°\n2 GHz\t0.01\t-90°\n",
    "row of units": "f,S11,S11\nHz,dB,deg\n" + DB,
    "grouped digits": 'f,re,im\n"1,500,000,000",0.1,0\n2 000 000 000,0,-0.01\n',
    "title and footer": f"Iris,,\nPoints,2,1\n,,\n{PLAIN},,\nTotal,0.1,-0.01\nChecked by Li\n",
    "settings": f"Frequency,Points\n2,201\n\n{PLAIN}",
    "other columns": "No.,S11 im,note,S11 re,f (GHz)\n1,0,ok,0.1,1.5\n2,-0.01,,0,2\n",
    "header again": HEADER + "1.5,0.1,0\n" + HEADER + "2,0,-0.01\n",
    "words typed as one": PLAIN.replace(HEADER, "FreqGHz,ReGamma,ImGamma\n"),
    "initials": PLAIN.replace(HEADER, "fGHz,S11R,S11I\n"),
    "german": "Frequenz [GHz];Betrag;Winkel [Grad]\n1,5;0,1;0\n2;0,01;-90\n",
    "french": PLAIN.replace(HEADER, "Fréquence (GHz),Partie réelle,Partie imaginaire\n"),
    "chinese": f"频率(Hz),S11幅度(dB),S11相位(度)\n{DB}",
    "angle sign": f"f,|S11| (dB),∠S11\n{DB}",
    "unwrapped": f"Freq(Hz),S11 Log Mag(dB),S11 Unwrapped Phase(deg)\n{DB}",
    "solver's terminals": f'"Freq [Hz]","dB20(St(1,1)) []","cang_deg(St(Port1,Port1)) [deg]"\n{DB}',
    "single spaces": PLAIN.replace(",", " "),
    "rows in the locale": "! Stimulus(Hz), S11(dB), S11(°)\n" + DB.replace(",", ";"),
    "a fixed dimension": f"f,dB,deg,L [mm]\n{DB}".replace("0\n", "0,3\n"),
    "wrapped heading": PLAIN.replace("Frequency (GHz)", '"Frequency\n(GHz)"'),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout):
    network = read(saved(tmp_path, "a.csv", LAYOUTS[layout]))
    assert network.f.tolist() == [1.5e9, 2e9]
    assert_allclose(network.s.ravel(), [0.1, -0.01j], atol=1e-16)


def test_impedances_are_converted_at_the_stated_reference(tmp_path):
    network = read(saved(tmp_path, "a.csv", "f (MHz),Re(Z),Im(Z),Z0 (ohm)\n1,150,0,75\n"))
    assert_allclose([network.s[0, 0, 0], network.z0[0, 0]], [1 / 3, 75])


@pytest.mark.parametrize(
    ("title", "ohms"),
    [
        ("Z0,75", 75),
        ("! Reference impedance: 75 ohm", 75),
        ("Z0 (Ω) = 37.5", 37.5),
        ("Z0 of the line was 75", 50),
    ],
)
def test_a_reference_stated_above_the_table_counts(tmp_path, title, ohms):
    assert read(saved(tmp_path, "a.csv", f"{title}\n{PLAIN}")).z0[0, 0] == ohms


@pytest.mark.parametrize("first", ["Frequency,{}\nGHz", ",{}\nf (GHz)"])
def test_a_name_may_span_two_columns(tmp_path, first):
    header = first.format("S11,,S21,,S12,,S22") + ",Re,Im" * 4
    network = read(saved(tmp_path, "a.csv", header + "\n1,.11,0,.21,0,.12,0,.22,.5\n"))
    assert network.s[0].tolist() == [[0.11, 0.12], [0.21, 0.22 + 0.5j]]


def test_numbered_traces_are_told_apart(tmp_path):
    header = "PNT,FREQ1.GHZ,LOGMAG1,PHASE1.DEG,FREQ2.GHZ,LOGMAG2,PHASE2.DEG"
    path = saved(tmp_path, "a.csv", header + "\n1,2,-20,0,2,-40,90\n")
    with pytest.warns(VnabenchWarning, match="not named as a reflection"):
        assert_allclose(read(path, select=2).s, [[[0.01j]]], atol=1e-16)


def test_entries_are_placed_by_name(tmp_path):
    header = "Freq(Hz)," + ",".join(f"S{ij}(REAL),S{ij}(IMAG)" for ij in (43, 33, 44, 34))
    network = read(saved(tmp_path, "a.csv", header + "\n1e9,.43,0,.33,0,.44,0,.34,0\n"))
    assert network.s[0].tolist() == [[0.33, 0.34], [0.43, 0.44]]


def test_part_of_a_matrix_is_never_filled_up(tmp_path):
    path = saved(tmp_path, "a.csv", "f (GHz),S11 re,S11 im,S21 re,S21 im\n1,.1,0,.9,0\n")
    with pytest.raises(FileError, match="1: S11; 2: S21"):
        read(path)
    assert read(path, select="S11").s.tolist() == [[[0.1]]]
    with pytest.warns(VnabenchWarning, match="'S21' is not named as a reflection"):
        assert read(path, select="s21").s.tolist() == [[[0.9]]]


def test_blocks_are_networks_of_their_own(tmp_path):
    text = "".join(f"BEGIN CH{k}_DATA\n{HEADER}{k},.{k},0\nEND\n" for k in (1, 2))
    found = read_all(saved(tmp_path, "a.csv", text))
    assert [(each.name, each.s[0, 0, 0]) for each in found] == [
        ("CH1_DATA", 0.1),
        ("CH2_DATA", 0.2),
    ]


def test_a_table_without_a_header_needs_its_format_and_unit(tmp_path):
    path = saved(tmp_path, "a.csv", "1,.1,0,.2,0,.3,0,.4,0\n")
    with pytest.raises(FileError, match="no header"):
        read(path, format="RI")
    network = read(path, format="RI", unit="MHz")
    assert (network.f[0], network.s[0].tolist()) == (1e6, [[0.1, 0.3], [0.2, 0.4]])


def test_text_among_the_rows_gives_a_warning(tmp_path):
    with pytest.warns(VnabenchWarning, match="line 4: 'cable changed' is among the rows"):
        read(saved(tmp_path, "a.csv", PLAIN + "cable changed\n3,0,0\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace(" (GHz)", ""), "'Frequency' has no unit"),
        (PLAIN.replace("(GHz)", "(GHx)"), "'ghx' is not a unit"),
        (PLAIN.replace("0.1", "#DIV/0!"), "line 2: '#DIV/0!' under 'S11 re'"),
        (PLAIN.replace("0.1", ""), "line 2: 'S11 re' is empty"),
        (PLAIN + "3", "line 4: .* cut short"),
        (PLAIN.replace(".", ","), "line 2: .* both separator and decimal mark"),
        (HEADER + '"8,200",0.1,0\n', "thousands or decimals"),
        ("power;reTrc1_S21;imTrc1_S21;\n-10;0.1;0.2;\n", "not a sweep over frequency"),
        ("f (GHz),S11 dB,S21 dB\n1,-1,-2\n", "has no phase, only 'S11 dB'"),
        ("f (GHz),S11 dB,S21 deg\n1,-1,-2\n", "make a complex value"),
        ("f (GHz),mag,phase\n1,-20,0\n", "magnitude is negative"),
        ("f (GHz),mag (%),phase\n1,5,20\n", "'%' is not a unit"),
        ("f (GHz),|S11|²,phase\n1,0.25,20\n", "give the plain values"),
        ("f (GHz),S11 re (mU),S11 im (mU)\n1,5,2\n", "'mu' is not a unit"),
        ("f (GHz),Y11 re (mS),Y11 im (mS)\n1,5,2\n", "'ms' is not a unit"),
        ("f (GHz),S11\n1,(0.1+0.2j)\n", "line 2: complex numbers stand in one cell"),
        (f"! Z0 = 50\n! Z0 = 75\n{PLAIN}", "several reference impedances"),
        ("f,Formatted Data,Formatted Data\n1e9,0,0\n", "or state the format"),
        ("x (mm),f (GHz),re,im\n1,1,0,0\n2,1,0,0\n", "table of positions"),
        ("position (mm),re,im\n1,0,0\n", "table of positions"),
        (
            "f,S11 re,S11 im,S11_var_re,S11_cov_re_im,S11_var_im\n1e9,0,0,-1,0,1\n",
            "variance is neg",
        ),
        ("Dear colleague,\nhere are the data.\n", "no Touchstone header, CITIfile or table"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(FileError, match=message):
        read(saved(tmp_path, "a.csv", text))
