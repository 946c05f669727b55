import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from vnabench import Coax, InputError, Network, Waveguide
from vnabench.network import Kit, Standard, deembed

TABLE = Network([1e9, 2e9, 3e9], [1, -1j, -1])


def degrees(standard, f=1e9):
    return np.angle(standard.network([f]).s[0, -1, 0], deg=True)


def test_an_offset_open():
    assert degrees(Standard("o", "open", delay=30e-12)) == pytest.approx(-21.60, abs=0.005)
    fringing = Standard("o", "open", delay=30e-12, capacitance=(50e-15,))
    assert degrees(fringing) == pytest.approx(-23.40, abs=0.005)


def test_an_offset_of_another_impedance_is_referred_to_the_system():
    short = Standard("s", "short", delay=125e-12, offset_z0=49)
    assert degrees(short) == pytest.approx(91.16, abs=0.005)


def test_a_thru():
    assert degrees(Standard("t", "thru", delay=50e-12)) == pytest.approx(-18)
    assert_array_equal(Standard("t", "thru", loss=2e9).network([1e9]).s[0], [[0, 1], [1, 0]])


def test_a_lossy_thru_is_a_line_with_skin_resistance():
    thru = Standard("t", "thru", delay=80e-12, loss=2.3e9, offset_z0=51).network([4e9])
    omega = 8e9 * np.pi
    along, across = (1 + 1j) * 2.3e9 * 2 * 80e-12 + 51j * omega * 80e-12, 1j * omega * 80e-12 / 51
    turn, z = np.sqrt(along * across), np.sqrt(along / across)
    abcd = [[np.cosh(turn), z * np.sinh(turn)], [np.sinh(turn) / z, np.cosh(turn)]]
    assert_allclose(thru.s, Network.from_abcd([4e9], [abcd]).s, atol=2e-5)


@pytest.mark.parametrize(("kind", "value"), [("open", 1), ("short", -1), ("sliding-load", 0)])
def test_at_zero_hertz(kind, value):
    assert Standard("x", kind, delay=3e-11, loss=2e9).network([0]).s.item() == value


def test_an_impedance_in_a_75_ohm_system():
    network = Standard("z", "impedance", impedance=25 + 10j, z0=75).network([1e9])
    assert (network.z.item(), network.z0.item()) == pytest.approx((25 + 10j, 75))


def test_a_waveguide_offset_is_dispersive_as_a_length_and_as_a_delay():
    guide = Waveguide(a=3.048e-3, b=1.524e-3)
    for offset in ({"length": 1.3233e-3}, {"delay": 1.3233e-3 / 299_792_458}):
        shim = Standard("shim", "thru", line=guide, z0=1, **offset)
        assert degrees(shim, 75e9) == pytest.approx(-89.98, abs=0.005)
        assert shim.network([75e9]).z0.tolist() == [[50, 50]]
    with pytest.raises(InputError, match="cutoff"):
        Standard("flush", "short", line=guide).network([40e9])


def test_a_waveguide_offsets_loss_is_that_of_its_walls():
    f, guide = [8.2e9, 12.4e9], Waveguide("WR-90", conductivity=58e6)
    loss = np.sqrt(np.pi * guide.cutoff * 4e-7 * np.pi / 58e6) * 299_792_458 / guide.b
    by_walls, by_figure = (
        Standard("s", "short", line=guide, length=0.1, loss=x) for x in (0, loss)
    )
    assert_allclose(np.abs(by_walls.network(f).s.ravel()), np.exp(-0.2 * guide.gamma(f).real))
    assert_allclose(np.abs(by_figure.network(f).s), np.abs(by_walls.network(f).s), rtol=1e-9)


def test_a_standard_is_used_only_within_its_band():
    load = Standard("low-band load", "load", band=(0, 2e9))
    assert load.network([2e9]).s.item() == 0
    with pytest.raises(InputError, match=r"'low-band load' .* 0 Hz to 2 GHz.* at 2.1 GHz"):
        load.network([1e9, 2.1e9])
    with pytest.raises(InputError, match=r"'x' is defined from 1 GHz to 3 GHz"):
        Standard("x", "data", data=TABLE, interpolate=True).network([4e9])


def test_data_are_interpolated_only_on_request():
    assert Standard("x", "data", data=TABLE).network([2e9 + 0.1, 3e9]).s.ravel().tolist() == [
        -1j,
        -1,
    ]
    with pytest.raises(InputError, match=r"no point at 1.5 GHz.*interpolate: true"):
        Standard("x", "data", data=TABLE).network([1e9, 1.5e9])
    halfway = Standard("x", "open", data=TABLE, interpolate=True).network([1.5e9])
    assert halfway.s.item() == pytest.approx(np.exp(-0.25j * np.pi))


def test_uncertainty_is_booked_under_standards():
    assert Standard("x", "load").network([1e9]).covariance is None
    standard = Standard("x", "data", data=TABLE.with_uncertainty(0.003), uncertainty=0.004)
    budget = standard.network([2e9]).budget
    assert list(budget) == ["standards"]
    assert_allclose(budget["standards"][0, 0, 0], 25e-6 * np.eye(2))


def test_every_use_of_a_standard_shares_its_error():
    thru = Standard("x", "thru", uncertainty=0.01)
    assert deembed(thru.network([1e9]), thru.network([1e9])).covariance.max() < 1e-18


@pytest.mark.parametrize(
    ("kind", "options", "cause"),
    [
        ("shrot", {}, "did you mean 'short'"),
        ("short", {"capacitance": (1e-15,)}, "belongs to the kind open"),
        ("short", {"length": 0.01}, "add 'line'"),
        ("short", {"length": np.nan, "line": Coax()}, "finite"),
        ("short", {"offset_z0": 1}, "far from"),
        ("short", {"loss": -1}, "at least 0"),
        ("short", {"band": (2e9, 1e9)}, "lower frequency"),
        ("load", {"uncertainty": -0.1}, "at least 0"),
        ("load", {"impedance": -50}, "not negative"),
        ("impedance", {}, "give its impedance"),
        ("thru", {"data": TABLE}, "must be a 2-port"),
        ("data", {"data": TABLE, "band": (4e9, 5e9)}, "outside its band"),
    ],
)
def test_bad_definitions_are_named(kind, options, cause):
    with pytest.raises(InputError, match=f"standard 'x': .*{cause}"):
        Standard("x", kind, **options)


def test_a_kit_finds_standards_by_name_kind_band_and_connector():
    low, wide = Standard("low", "load", band=(0, 2e9)), Standard("wide", "load", band=(0, 9e9))
    male, female = (Standard(f"Open {x}", "open", connector=x) for x in "MF")
    kit = Kit("k", (low, wide, male, female))
    assert kit["open  m"] is male
    assert ("LOW" in kit, "high" in kit) == (True, False)
    assert [kit.find("load", [1e9]), kit.find("load", [1e9, 3e9])] == [low, wide]
    assert kit.find("open", connector="f") is female
    for work, cause in [
        (lambda: kit["wid"], "did you mean 'wide'"),
        (lambda: kit.find("short"), "has no short"),
        (lambda: kit.find("load", [1e10]), "'wide' is defined from 0 Hz to 9 GHz"),
        (lambda: kit.find("open"), "name one of 'Open M', 'Open F'"),
        (lambda: Kit("k", (low, low)), "two standards are named 'low'"),
    ]:
        with pytest.raises(InputError, match=cause):
            work()
