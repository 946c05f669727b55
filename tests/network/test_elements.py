import numpy as np
import pytest
from numpy.testing import assert_allclose

from vnabench import Coax, InputError, Network, Waveguide
from vnabench import network as nw

F = [299_792_458]  # one metre is one wavelength
AIR = Coax()


def test_the_worked_cascade():
    quarter, eighth = (nw.transmission_line(F, length, AIR) for length in (1 / 4, 1 / 8))
    chain = nw.cascade(nw.series(F, 50j), quarter, nw.shunt(F, -50j), eighth)
    expected = np.array([[-3, -1j], [1j, -1]]) / np.sqrt(2)
    assert_allclose(chain.matrix("abcd", normalized=True)[0], expected)
    assert abs(nw.cascade(chain, Network.from_z(F, [50 * (0.2 - 0.4j)])).s.item()) < 1e-14


@pytest.mark.parametrize("z0", [50, [30, 90], [20 + 10j, 60 - 25j]])
def test_abcd_matrices_do_not_depend_on_the_references(z0):
    cos, sin, tan = np.cos(0.2 * np.pi), np.sin(0.2 * np.pi), np.tan(0.2 * np.pi)
    line = {"length": 0.1, "line": AIR, "impedance": 70, "z0": z0}
    for element, abcd in [
        (nw.series(F, 3 + 4j, z0), [[1, 3 + 4j], [0, 1]]),
        (nw.shunt(F, 4j, z0), [[1, 0], [-0.25j, 1]]),
        (nw.transformer(F, -2, z0), [[-2, 0], [0, -0.5]]),
        (nw.transmission_line(F, **line), [[cos, 70j * sin], [1j * sin / 70, cos]]),
        (nw.stub(F, **line), [[1, 0], [1 / (70j * tan), 1]]),
        (nw.stub(F, end="open", **line), [[1, 0], [1j * tan / 70, 1]]),
        (nw.stub(F, in_series=True, **line), [[1, 70j * tan], [0, 1]]),
    ]:
        assert_allclose(element.abcd[0], abcd, atol=1e-12)


def test_an_impedance_step():
    step = nw.impedance_step(F, 50, 75)
    assert_allclose(step.s[0], [[0.2, 0.96**0.5], [0.96**0.5, -0.2]])
    assert step.z0.tolist() == [[50, 75]]


def test_a_line_from_its_constants():
    f = np.array([0, 1e6, 1e9])
    constants = {"resistance": 5, "inductance": 3e-7, "conductance": 1e-3, "capacitance": 9e-11}
    along, across = 5 + 2j * np.pi * f * 3e-7, 1e-3 + 2j * np.pi * f * 9e-11
    turn, z = 2 * np.sqrt(along * across), np.sqrt(along / across)
    abcd = [[np.cosh(turn), z * np.sinh(turn)], [np.sinh(turn) / z, np.cosh(turn)]]
    assert_allclose(nw.rlgc_line(f, 2, **constants).abcd, np.moveaxis(abcd, -1, 0))
    assert_allclose(nw.rlgc_line(f, 1e6, **constants).s[:, 0, 0], (z - 50) / (z + 50))


def test_at_zero_hertz():
    wire = nw.rlgc_line([0], 10, resistance=5, inductance=3e-7, capacitance=9e-11)
    assert_allclose(wire.s[0, 0], [1 / 3, 2 / 3])
    assert_allclose(nw.stub([0], 0.1, AIR, "open").s[0, 0], [0, 1])
    assert_allclose(nw.stub([0], 0.1, AIR, "short").s[0, 0], [-1, 0])


def test_a_waveguide_is_normalised_to_itself():
    section = nw.transmission_line([10e9], 39.70712e-3 / 4, Waveguide("WR-90"))
    assert_allclose(section.s[0], [[0, -1j], [-1j, 0]], atol=1e-6)
    assert section.z0.tolist() == [[50, 50]]


def test_a_coax_with_diameters_has_its_own_impedance():
    line = Coax(inner_diameter=1e-3, outer_diameter=np.e * 1e-3)
    quarter = nw.transmission_line(F, 0.25, line)
    assert nw.input_impedance(quarter).item() == pytest.approx(59.9584916**2 / 50)


def test_the_worked_stub():
    match = nw.stub_match(50 * (0.4 + 0.7j))
    assert_allclose(match.susceptance, [1.457738, -1.457738], atol=1e-6)
    assert 2 * np.pi * match.distance[0] == pytest.approx(np.pi - 0.192430, abs=1e-6)


@pytest.mark.parametrize("end", ["short", "open"])
@pytest.mark.parametrize("z", [20 + 35j, 75 + 30j, 75, 400, 3 - 200j])
def test_both_stubs_match_the_load(z, end):
    match, load = nw.stub_match(z, 75, end), Network.from_z(F, [z], 75)
    for distance, length in zip(match.distance, match.length, strict=True):
        line = nw.transmission_line(F, distance, AIR, z0=75)
        assert abs(nw.cascade(nw.stub(F, length, AIR, end, z0=75), line, load).s.item()) < 1e-12
        assert 0 <= min(distance, length) <= max(distance, length) <= 0.5


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: nw.stub_match(10j), "positive resistance"),
        (lambda: nw.stub(F, 1, AIR, "shorted"), "did you mean 'short'"),
        (lambda: nw.transformer(F, 0), "zero"),
        (lambda: nw.series(F, [1, 2]), "one for each"),
        (lambda: nw.transmission_line(F, 1, AIR, impedance=0), "positive real part"),
    ],
)
def test_bad_elements_are_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
