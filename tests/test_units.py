import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vnabench import InputError
from vnabench.units import format_quantity, parse_number, parse_quantity, unit_factor


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        *[(x, "frequency", 8.2e9) for x in ("8.2 GHz", "8200MHz", "8,2 ghz", " 8.2e9\xa0Hz ")],
        ("1.001 GHz", "frequency", 1001e6),
        ("８ ＧＨｚ", "frequency", 8e9),
        *[(f"50 {x}", "length", 50e-6) for x in ("um", "µm", "μm")],
        ("120 mil", "length", 3.048e-3),
        (".5 in", "length", 0.0127),
        ("1D2 ps", "time", 1e-10),
        ("−10 dBm", "power", -10),
        ("50 \u2126", "impedance", 50),
        ("49.43 fF", "capacitance", 49.43e-15),
        ("58 MS/m", "conductivity", 58e6),
    ],
)
def test_quantities_as_people_write_them(text, kind, value):
    assert parse_quantity(text, kind) == value


@pytest.mark.parametrize(
    ("text", "kind", "cause"),
    [
        (8.2, "frequency", "needs a unit of frequency, as in '8.2 GHz'"),
        ("8.2 GHs", "frequency", "did you mean 'GHz'"),
        ("8.2 mm", "frequency", "not a unit of frequency"),
        ("8 mHz", "frequency", "not a unit"),
        ("8 Mm", "length", "not a unit"),
        ("1,000 MHz", "frequency", "write 1 or 1000"),
        ("1 000 MHz", "frequency", "write '1000 MHz'"),
        ("1 æm", "length", "prefix is not known, so choose from m, cm, mm, um"),
        ("1.000.000 Hz", "frequency", "write '1000000 Hz'"),
        ("2'450.5 MHz", "frequency", "write '2450.5 MHz'"),
        ("-10 dB", "power", "did you mean 'dBm'"),
        ("1e999 Hz", "frequency", "too large"),
        *[(x, "length", "not a length") for x in ("nan mm", "", None, True, "mm")],
    ],
)
def test_what_is_unclear_is_refused(text, kind, cause):
    with pytest.raises(InputError, match=cause):
        parse_quantity(text, kind)


def test_plain_numbers():
    assert [parse_number(x) for x in ("1e-4", "0,002", 3, "+.5")] == [1e-4, 0.002, 3, 0.5]
    with pytest.raises(InputError, match="not a plain number"):
        parse_number("3 mm")


@pytest.mark.parametrize(("text", "meant"), [("66 %", "0.66"), ("2:1", "2"), ("1,5 : 1", "1.5")])
def test_a_percentage_or_ratio_is_refused_with_its_plain_number(text, meant):
    with pytest.raises(InputError, match=f"not a plain number; write {meant}$"):
        parse_number(text)


def test_values_are_written_in_the_unit_that_suits_them():
    assert format_quantity(8.2e9, "frequency") == "8.2 GHz"
    assert [format_quantity(x, "length") for x in (0, -0.0025, 5e-5)] == [
        "0 mm",
        "-2.5 mm",
        "50 um",
    ]
    assert unit_factor(" MHZ", "frequency") == 1e6


@given(st.floats(1e-15, 1e15), st.sampled_from(["frequency", "length", "time", "impedance"]))
def test_what_is_written_reads_back(value, kind):
    text = format_quantity(value, kind, 12)
    assert text.isascii()
    assert parse_quantity(text, kind) == pytest.approx(value, rel=1e-11, abs=0)


@given(st.text("0123456789+-.,eEdD mMGHz\n", max_size=12))
def test_any_text_gives_a_finite_number_or_our_error(text):
    with contextlib.suppress(InputError):
        assert abs(parse_quantity(text, "frequency")) < float("inf")


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [
        ("2 Millimetres", "length", 2e-3),
        ("\u201310 dBm", "power", -10),
        ("1 meter", "length", 1),
        ("2 inches", "length", 0.0508),
        ("5 microns", "length", 5e-6),
        ("45 degrees", "angle", 45),
        ("2 minutes", "time", 120),
    ],
)
def test_units_may_be_spelt_out(text, kind, value):
    assert parse_quantity(text, kind) == value
