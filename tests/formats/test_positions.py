import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.formats.samples import saved
from vnabench import Coax, FileError, VnabenchWarning
from vnabench.formats import is_position_table, read_position_table

pytestmark = pytest.mark.filterwarnings("error")

HEADER = "position (mm),frequency (GHz),magnitude,angle (deg)\n"
PLAIN = HEADER + "0,10,1,180\n2.5,10,0.1,90\n5,10,0.01,0\n"

LAYOUTS = {
    "plain": PLAIN,
    "parts": "pos_mm,freq_ghz,re,im\n0,10,-1,0\n2.5,10,0,0.1\n5,10,0.01,0\n",
    "decibels": "x (cm) f (MHz) dB deg\n0 10000 0 180\n0.25 10000 -20 90\n0.5 10000 -40 0\n",
    "european": "Lab 3\n\n" + PLAIN.replace(",", ";").replace(".", ",") + ";;;\nMean;10;0,37;90\n",
    "utf-16 tabs": PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "chinese": PLAIN.replace(HEADER, "位置(mm),频率(GHz),幅度,相位\n").encode("gbk"),
    "units in cells": "position f mag phase\n0 10 GHz 1 180°\n"
    "2,5 mm 10 GHz 0,1 90°\n0,5 cm 10 GHz 0,01 0°\n",
    "frequency once": HEADER + "0,10,1,180\n2.5,,0.1,90\n5,,0.01,0\n",
    "ditto marks": HEADER.replace("\n", ",note\n")
    + '0,10,1,180,ok\n2.5,10,0.1,90,"\n5,10,0.01,0,"\n',
    "ruled": "|" + PLAIN.replace(",", " | ").replace("\n", "|\n|--|--|--|--|\n|"),
    "symbols": PLAIN.replace(HEADER, "PositionMM,fGHz,|Γ|,∠Γ\n"),
    "in words": PLAIN.replace(
        HEADER, "Position (millimetres),f (GHz),Reflection coefficient,Argument\n"
    ),
    "frequency in the title": "Lab 3\nf = 10 GHz\nx (mm),Γr,Γi\n0,-1,0\n2.5,0,.1\n5,.01,0\n",
    "frequency as a setting": "Frequency;10,0;GHz\nx (mm);re;im\n0;-1;0\n2,5;0;0,1\n5;0,01;0\n",
    "units under some": "x f mag phase\nmm GHz rad\n"
    f"0 10 1 {np.pi}\n2.5 10 .1 {np.pi / 2}\n5 10 .01 0\n",
    "VSWR and angle": "x (mm),f (GHz),VSWR,angle\n"
    f"0,10,inf,180\n2.5,10,{11 / 9}:1,90\n5,10,{101 / 99},0\n",
    "saved by numpy": "# position_mm f_hz real imag\n0 1e10 -1 0\n2.5 1e10 0 .1\n5 1e10 .01 0\n",
}


def assert_plain(found):
    positions, readings = found
    assert_allclose(positions, [0, 2.5e-3, 5e-3])
    assert [reading.f.tolist() for reading in readings] == [[1e10]] * 3
    assert_allclose([reading.s[0, 0, 0] for reading in readings], [-1, 0.1j, 0.01], atol=1e-15)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(tmp_path, layout):
    path = saved(tmp_path, "a.txt", LAYOUTS[layout])
    assert is_position_table(path)
    assert_plain(read_position_table(path))


@pytest.mark.parametrize("frequency", [1e10, "10 GHz"])
def test_the_caller_supplies_what_the_table_leaves_out(tmp_path, frequency):
    path = saved(tmp_path, "a.csv", "position,mag,angle\n0,1,180\n2.5,0.1,90\n5,0.01,0\n")
    assert_plain(read_position_table(path, unit="mm", frequency=frequency))


@pytest.mark.parametrize("options", [{"unit": "cm"}, {"frequency": 9e9}])
def test_the_table_wins_and_says_so(tmp_path, options):
    with pytest.warns(VnabenchWarning, match="is not used"):
        assert_plain(read_position_table(saved(tmp_path, "a.csv", PLAIN), **options))


def test_rows_in_any_order_and_positions_visited_twice(tmp_path):
    rows = "5,12,.1,0\n0,10,.2,0\n5,10,.3,0\n0,12,.4,0\n5,10,.5,0\n5,12,.6,0\n"
    positions, readings = read_position_table(saved(tmp_path, "a.csv", HEADER + rows))
    assert positions.tolist() == [5e-3, 0, 5e-3]
    assert [each.s.ravel().tolist() for each in readings] == [[0.3, 0.1], [0.2, 0.4], [0.5, 0.6]]


@pytest.mark.parametrize("scale_zero", [None, 37.0])
def test_a_slotted_line_gives_back_the_load_that_made_its_pattern(tmp_path, scale_zero):
    loads, beta = np.array([0.5j, -0.3 - 0.2j, 0.8]), 2 * np.pi * 3e9 / 299_792_458
    distance = np.linspace(0, 0.05, 100_001)
    voltage = np.abs(np.exp(1j * beta * distance) + loads[:, None] * np.exp(-1j * beta * distance))
    minima = 1e3 * distance[voltage.argmin(axis=1)] + (scale_zero or 0)
    extra = ("", "") if scale_zero is None else (",reference minimum", f",{scale_zero}")
    rows = [f"{k},{v.max() / v.min()},{minima[k]}{extra[1]}\n" for k, v in enumerate(voltage)]
    path = saved(
        tmp_path, "a.csv", f"position,VSWR,position of minimum{extra[0]}\n" + "".join(rows)
    )
    _, readings = read_position_table(path, unit="mm", frequency=3e9, line=Coax())
    assert_allclose([reading.s[0, 0, 0] for reading in readings], loads, atol=1e-4)


def test_a_reference_minimum_may_be_typed_once_at_one_frequency(tmp_path):
    # At a wavelength of 100 mm, these minima are none and an eighth of it from a short's.
    text = "x (mm),f (Hz),VSWR,minimum (mm),reference minimum (mm)\n0,{},3,37,37\n5,{},3,49.5,\n"
    path = saved(tmp_path, "a.csv", text.format(2997924580, 2997924580))
    _, readings = read_position_table(path, line=Coax())
    assert_allclose([x.s[0, 0, 0] for x in readings], [-0.5, -0.5j], atol=1e-9)
    with pytest.raises(FileError, match=r"line 3: 'reference minimum .*' is empty"):
        read_position_table(saved(tmp_path, "b.csv", text.format(3e9, 4e9)), line=Coax())


def test_other_files_are_not_position_tables(tmp_path):
    assert not is_position_table(saved(tmp_path, "a.s1p", "# RI\n1 0 0\n"))
    assert not is_position_table(saved(tmp_path, "a.csv", "f (GHz),re,im\n1,0,0\n"))


SLOTTED = "position (mm),f (GHz),VSWR,minimum (mm)\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace(" (mm)", ""), "'position' has no unit"),
        (PLAIN.replace(HEADER, ""), "no column is headed as the position"),
        ("position (mm),re,im\n0,1,0\n", "no column of frequency"),
        (PLAIN + "0,11,1,0\n", "line 3: the position 2.5 mm has no reading at 11 GHz"),
        (PLAIN.replace("0.1", "-20"), "line 3: a magnitude cannot be negative"),
        (PLAIN.replace("0.1", "nan"), "line 3: this reading is not a finite number"),
        (PLAIN.replace("2.5", "2.S"), "line 3: '2.S' under"),
        (PLAIN + "7.5,,,\n", "line 5: .* cut short"),
        (PLAIN.replace("angle (deg)", "temperature"), "no reading is among"),
        (PLAIN.replace("magnitude", "S21 mag"), "must be reflections"),
        (SLOTTED.replace("minimum", "d") + "0,10,2,3\n", "head them 'position' and 'minimum'"),
        (SLOTTED.replace("minimum", "probe at max") + "0,10,2,3\n", "two columns hold lengths"),
        ("f = 9 GHz\nf = 10 GHz\nx (mm),re,im\n0,1,0\n", "no column of frequency"),
        (SLOTTED + "0,10,0.5,3\n", "line 2: a VSWR cannot be less than 1"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(FileError, match=message):
        read_position_table(saved(tmp_path, "a.csv", text), line=Coax())


def test_minima_need_a_line(tmp_path):
    with pytest.raises(FileError, match="state the line"):
        read_position_table(saved(tmp_path, "a.csv", SLOTTED + "0,10,2,3\n"))


@pytest.mark.parametrize(
    "headings",
    [
        "VSWR,probe position (mm)",
        "S,zmin (mm)",
        "ρ,lmin/mm",
        "V.S.W.R.,minpos_mm",
        "standing wave ratio,first minimum (mm)",
        "驻波比,波节位置(mm)",
    ],
)
def test_headings_at_a_slotted_line(tmp_path, headings):
    path = saved(tmp_path, "a.csv", f"short (mm),{headings}\n1,3,125\n")
    positions, (reading,) = read_position_table(path, frequency=299_792_458, line=Coax())
    assert_allclose([positions[0], reading.s[0, 0, 0]], [1e-3, -0.5j])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x (mm),mag,phase\n0,.9,0.4\n2,.9,2.0\n4,.9,-3.0\n", "look like radians"),
        ("x (mm),dB,phase\n0,1.5,40\n2,2.5,100\n", "head the column 'return loss'"),
        ("f = 9 GHz\nx (mm),re,im\n0,1,0\n", "the title says 9 GHz, but 10 GHz is used"),
    ],
)
def test_doubts_are_named(tmp_path, text, message):
    with pytest.warns(VnabenchWarning, match=message):
        read_position_table(saved(tmp_path, "a.csv", text), frequency=1e10)


def test_small_angles_that_are_headed_as_degrees_raise_no_doubt(tmp_path):
    path = saved(tmp_path, "a.csv", "x (mm),mag,phase (deg)\n0,1,0\n2,1,2\n")
    assert_allclose(np.angle(read_position_table(path, frequency=1e10)[1][1].s, deg=True), 2)
