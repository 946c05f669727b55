import numpy as np
import pytest
import skrf

from tests.calibration.methods.bench import Analyser, coverage
from vnabench import InputError, Network, VnabenchWarning
from vnabench import calibration as cal

F = np.linspace(1e9, 2e9, 11)
SOL = [-1, 1, 0]
NAMES = ["short", "open", "load"]


@pytest.fixture
def vna():
    return Analyser(F)


def named(vna, order=(0, 1, 2)):
    return [vna.read(SOL[k], name=NAMES[place]) for place, k in enumerate(order)]


def test_the_terms_are_those_of_the_error_box(vna):
    terms = vna.one_port().terms
    assert np.allclose(terms["directivity"], vna.directivity[:, 0])
    assert np.allclose(terms["source match"], vna.match[:, 0])
    assert np.allclose(terms["reflection tracking"], vna.out[:, 0] * vna.back[:, 0])


def test_the_reference_comes_from_the_definitions_and_the_name_from_the_sweep(vna):
    calibration = cal.one_port(named(vna), [-1, 1, Network(F, np.zeros(11), 75)])
    corrected = calibration.correct(vna.read(0.3, name="antenna"))
    assert (corrected.z0 == 75).all()
    assert corrected.name == "antenna"


def test_a_definition_may_hold_more_points_than_the_sweeps(vna):
    fine = np.linspace(0.5e9, 2e9, 31)
    short = -np.exp(-1j * fine / 1e10)
    measured = [vna.read(g) for g in (short[10::2], 1, 0)]
    calibration = cal.one_port(measured, [Network(fine, short), 1, 0])
    assert np.allclose(calibration.correct(vna.read(0.3j)).s, 0.3j)


@pytest.mark.parametrize(
    ("ideals", "message"),
    [
        ([-1, 1], "3 sweeps were given for 2 definitions"),
        ([-1, 1, "load"], "standard 3 must be a Network or a number"),
        ([-1, 1, None], "standard 3 must be a Network or a number"),
        ([-1, 1, np.nan], "one finite number"),
        ([-1, 1, [0, 0]], "one for each of 11 points"),
        ([-1, 1, 1], "no calibration at any frequency.*differ enough"),
        ([-1, 1, Network(F * 1.01, np.zeros(11))], "has no value at"),
        ([-1, 1, Network(F, np.zeros((11, 2, 2)))], "is a 2-port"),
        ([-1, Network(F, np.ones(11)), Network(F, np.zeros(11), 75)], "different reference"),
        (0, "must be a list"),
    ],
)
def test_unusable_definitions_are_refused(vna, ideals, message):
    with pytest.raises(InputError, match=message):
        cal.one_port(named(vna), ideals)


@pytest.mark.parametrize(
    ("third", "message"),
    [
        (Network(F + 1e3, np.zeros(11)), "different frequency grids"),
        (Network(F, np.full(11, np.nan)), "standard 3 holds NaN at every frequency"),
        (Network(F, np.zeros((11, 2, 2))), "standard 3 is a 2-port"),
        (np.zeros(11), "must be a vnabench Network, not numpy.ndarray"),
        (skrf.Network(f=F, s=np.zeros(11), f_unit="Hz"), "not skrf.Network"),
    ],
)
def test_unusable_sweeps_are_refused(vna, third, message):
    with pytest.raises(InputError, match=message):
        cal.one_port([*named(vna)[:2], third], SOL)


def test_two_standards_are_too_few(vna):
    with pytest.raises(InputError, match="at least three standards, not 2"):
        cal.one_port(named(vna)[:2], SOL[:2])


@pytest.mark.parametrize(
    ("noise", "message"),
    [
        (-1e-3, "negative"),
        (np.nan, "finite"),
        ([1e-3, 1e-3], "one for each of 11"),
        ("residual", "a number or 'residuals'"),
        ("residuals", "too few readings to estimate noise"),
    ],
)
def test_unusable_noise_is_refused(vna, noise, message):
    with pytest.raises(InputError, match=message):
        vna.one_port(noise=noise)


def test_one_sweep_given_as_two_standards_is_refused_by_both_names(vna):
    with pytest.raises(InputError, match=r"'short'.* and .*'open'.* are the same sweep"):
        cal.one_port(named(vna, (0, 0, 2)), SOL)
    short, load = vna.read(-1), vna.read(0)
    with pytest.raises(InputError, match="standard 1 and standard 3 are the same sweep"):
        cal.one_port([short, load, short], [-1, 0, 1])


def test_a_standard_left_on_for_two_sweeps_is_named():
    with pytest.warns(VnabenchWarning, match=r"'short'.* and .*'open'.* read alike"):
        calibration = cal.one_port(named(Analyser(F, noise=1e-3), (0, 0, 2)), SOL)
    assert calibration.flagged.all()


@pytest.mark.parametrize(("order", "pair"), [((2, 1, 0), "short"), ((0, 2, 1), "open")])
def test_a_load_exchanged_with_another_standard_is_named(vna, order, pair):
    with pytest.warns(VnabenchWarning, match=rf"^Standard . \('{pair}'\) and .*'load'.* exchanged"):
        calibration = cal.one_port(named(vna, order), SOL)
    assert calibration.flagged.all()
    assert len(calibration.warnings) == 1


@pytest.mark.parametrize("pair", [(0, 1), (0, 3), (1, 3), (2, 3)])
def test_a_fourth_standard_shows_any_exchange(pair):
    vna = Analyser(F, noise=1e-3)
    ideals = [*SOL, -vna.delayed(100e-12)]
    measured = [vna.read(g) for g in ideals]
    a, b = pair
    measured[a], measured[b] = measured[b], measured[a]
    with pytest.warns(VnabenchWarning, match=f"^Standard {a + 1} and standard {b + 1} seem"):
        cal.one_port(measured, ideals)


def test_a_residual_beyond_the_noise_is_reported_unless_the_definitions_allow_for_it():
    vna = Analyser(F, noise=1e-4)
    measured = [vna.read(g) for g in (*SOL, 0.51j)]
    fourth = Network(F, np.full(11, 0.5j))
    with pytest.warns(VnabenchWarning, match="times what the noise explains"):
        cal.one_port(measured, [*SOL, fourth], noise=1e-4)
    allowed = fourth.with_uncertainty(0.01, "standards")
    assert cal.one_port(measured, [*SOL, allowed], noise=1e-4).warnings == ()


def test_offset_shorts_are_flagged_where_two_coincide():
    vna = Analyser(np.linspace(4e9, 6e9, 41))
    shorts = [-vna.delayed(delay) for delay in (0, 100e-12, 200e-12)]
    with pytest.warns(VnabenchWarning, match="differ enough at 4.95 GHz to 5.05 GHz"):
        calibration = vna.one_port(standards=shorts)
    corrected = calibration.correct(vna.read(0.4))
    assert np.flatnonzero(np.isnan(corrected.s[:, 0, 0])).tolist() == [20]
    assert np.flatnonzero(corrected.flagged).tolist() == [19, 20, 21]
    assert np.allclose(np.delete(corrected.s, 20, axis=0), 0.4)


def test_nan_in_a_standard_is_named_and_spoils_only_its_frequency(vna):
    measured = named(vna)
    measured[1] = measured[1].replace(s=np.where(F == 1.5e9, np.nan, measured[1].s[:, 0, 0]))
    with pytest.warns(VnabenchWarning, match=r"'open'\) holds NaN at 1.5 GHz") as said:
        corrected = cal.one_port(measured, SOL, noise=1e-3).correct(vna.read(0.4))
    assert len(said) == 1
    assert np.flatnonzero(corrected.flagged).tolist() == [5]
    assert np.allclose(np.delete(corrected.s, 5, axis=0), 0.4)
    assert np.isfinite(np.delete(corrected.covariance, 5, axis=0)).all()


def test_sweeps_share_the_errors_of_their_calibration(vna):
    load = Network(F, np.zeros(11)).with_uncertainty(0.01, "standards")
    calibration = cal.one_port(named(vna), [-1, 1, load])
    first, second = (calibration.correct(vna.read(g)).uncertain.terms for g in (0, 0.5))
    (source,) = load.uncertain.terms
    # With the short and the open held, an error e in the load moves g by e * (1 - g^2).
    assert np.allclose(first[source], load.uncertain.terms[source])
    assert np.allclose(second[source], 0.75 * load.uncertain.terms[source])


def test_a_sweep_with_its_own_noise_is_given_no_more(vna):
    calibration, raw = vna.one_port(noise=1e-3), vna.read(0.2)
    own = calibration.correct(raw.with_uncertainty(1e-3))
    assert np.allclose(own.covariance, calibration.correct(raw).covariance, rtol=1e-6, atol=1e-14)


def test_regions_hold_the_truth_with_doubtful_standards():
    vna = Analyser(np.linspace(1e9, 2e9, 4000), noise=1e-3)
    nominal = [*vna.standards(), 0.5j * vna.delayed(0)]
    measured = [vna.read(g + vna.gaussian(3e-3, 4000)) for g in nominal]
    ideals = [Network(vna.f, g).with_uncertainty(3e-3, "standards") for g in nominal]
    device = vna.device(1)
    corrected = cal.one_port(measured, ideals, noise=1e-3).correct(vna.read(device))
    assert set(corrected.budget) == {"standards", "trace noise"}
    assert coverage(corrected, device) == pytest.approx(0.95, abs=0.015)


class TestSlidingLoad:
    def slid(self, vna, delays=(0, 150e-12, 300e-12)):
        return [vna.read(0.2 * vna.delayed(delay)) for delay in delays]

    def test_the_directivity_is_found_though_the_centre_is_off_it(self, vna):
        slid = self.slid(vna)
        found = vna.one_port(standards=SOL[:2], sliding_load=slid)
        centre = cal.fit_circle(np.transpose([x.s[:, 0, 0] for x in slid])).center
        assert np.abs(centre - vna.directivity[:, 0]).max() > 3e-3
        assert np.abs(found.terms["directivity"] - vna.directivity[:, 0]).max() < 1e-12
        assert np.isnan(found.residual).all()

    def test_a_short_arc_is_flagged(self):
        vna = Analyser([0.1e9, 2e9], noise=1e-4)
        with pytest.warns(VnabenchWarning, match="enough of a circle at 100 MHz;"):
            found = vna.one_port(standards=SOL[:2], sliding_load=self.slid(vna))
        assert found.flagged.tolist() == [True, False]

    def test_an_exchange_with_a_fixed_load_is_named(self, vna):
        with pytest.warns(VnabenchWarning, match="exchanged"):
            cal.one_port(named(vna, (2, 1, 0)), SOL, sliding_load=self.slid(vna))

    def test_bad_input(self, vna):
        with pytest.raises(InputError, match="at least three positions, not 2"):
            vna.one_port(sliding_load=self.slid(vna)[:2])
        with pytest.raises(InputError, match="two standards beside the sliding load"):
            vna.one_port(standards=[-1], sliding_load=self.slid(vna))
        with pytest.raises(InputError, match=r"position 1 .* and position 3 .* same sweep"):
            vna.one_port(sliding_load=self.slid(vna, (0, 1e-10, 0)))


class TestGrids:
    @pytest.fixture
    def calibration(self, vna):
        return vna.one_port(noise=np.linspace(1e-3, 2e-3, 11))

    def test_some_of_the_points_need_no_interpolation(self, vna, calibration):
        raw = vna.read(0.4)
        whole, some = (calibration.correct(Network(F[x], raw.s[x])) for x in (np.s_[:], [2, 3, 9]))
        assert np.allclose(some.s, 0.4)
        assert np.allclose(some.covariance, whole.covariance[[2, 3, 9]], rtol=1e-6, atol=1e-14)

    @pytest.mark.parametrize("interpolate", [False, True])
    @pytest.mark.parametrize("f", [0.9e9, 2.1e9])
    def test_nothing_is_extrapolated(self, calibration, f, interpolate):
        with pytest.raises(InputError, match="outside the calibrated band"):
            calibration.correct(Network([f], [0]), interpolate=interpolate)

    def test_points_in_between_are_refused_unasked(self, calibration):
        with pytest.raises(InputError, match=r"between the calibrated points .* at 1.05 GHz"):
            calibration.correct(Network([1.05e9], [0]))

    def through_cable(self, f, g, delay):
        return Network(
            f, 0.1 + 0.02 * f / 1e9 + np.exp(-2j * np.pi * f * delay) * g / (1 - 0.1 * g)
        )

    def test_interpolation_follows_the_phase_of_a_cable(self):
        calibration = cal.one_port([self.through_cable(F, g, 0.7e-9) for g in SOL], SOL, noise=1e-3)
        between = np.linspace(1e9, 2e9, 37)
        found = calibration.correct(self.through_cable(between, 0.5j, 0.7e-9), interpolate=True)
        assert np.abs(found.s - 0.5j).max() < 1e-12
        assert np.isfinite(found.covariance).all()

    def test_interpolation_over_too_large_a_turn_is_flagged(self):
        calibration = cal.one_port([self.through_cable(F, g, 4e-9) for g in SOL], SOL)
        raw = self.through_cable(np.array([1e9, 1.05e9]), 0.5, 4e-9)
        with pytest.warns(VnabenchWarning, match="too far apart to interpolate at 1.05 GHz"):
            assert calibration.correct(raw, interpolate=True).flagged.tolist() == [False, True]
