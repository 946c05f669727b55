"""SOLT, one-path, unknown thru, response and switch terms."""

import itertools

import numpy as np
import pytest

from tests.calibration.methods.bench import FLUSH, Analyser, coverage, matched
from vnabench import InputError, Network, VnabenchWarning
from vnabench import calibration as cal

F = np.linspace(1e9, 2e9, 11)
SOL = [-1, 1, 0]


@pytest.fixture
def vna():
    return Analyser(F)


def ports_of(vna, **options):
    return vna.one_port(1, **options), vna.one_port(2, **options)


class TestSolt:
    def test_a_thru_defined_as_50_ps_measures_as_that(self, vna):
        raw = vna.read(matched(vna.delayed(50e-12)))
        calibration = cal.solt(*ports_of(vna), raw, thru_ideal=vna.delayed(50e-12))
        assert np.angle(calibration.correct(raw).s[0, 1, 0], deg=True) == pytest.approx(-18)

    def test_without_a_switch_the_load_match_is_the_other_source_match(self):
        vna = Analyser(F, switch=0)
        terms = cal.solt(*ports_of(vna), vna.read(FLUSH)).terms
        assert np.allclose(terms["forward load match"], vna.match[:, 1])
        assert np.allclose(terms["reverse transmission tracking"], vna.out[:, 1] * vna.back[:, 0])

    def test_regions_hold_the_truth_with_every_source_on(self):
        vna = Analyser(np.linspace(1e9, 2e9, 3000), 5, noise=1e-3)
        ideals = [Network(vna.f, g).with_uncertainty(2e-3, "standards") for g in vna.standards()]
        # One kit serves both ports, so they share the errors of its definitions.
        real = [g + vna.gaussian(2e-3, 3000) for g in vna.standards()]
        ports = [cal.one_port([vna.read(g, [n]) for g in real], ideals, noise=1e-3) for n in (1, 2)]
        thru = vna.read(vna.adapter() + vna.gaussian(1e-3, (3000, 2, 2)))
        ideal = Network(vna.f, vna.adapter()).with_uncertainty(1e-3, "standards")
        device = vna.device()
        corrected = cal.solt(*ports, thru, thru_ideal=ideal).correct(vna.read(device))
        assert coverage(corrected, device) == pytest.approx(0.95, abs=0.015)

    def test_noise_stated_for_the_ports_or_for_the_thru_counts_for_all(self, vna):
        thru, raw = vna.read(FLUSH), vna.read(vna.device())
        early = cal.solt(*ports_of(vna, noise=1e-3), thru).correct(raw)
        late = cal.solt(*ports_of(vna), thru, noise=1e-3).correct(raw)
        assert np.allclose(early.covariance, late.covariance, rtol=1e-6, atol=1e-14)

    def test_a_stored_port_without_noise_is_mentioned(self, vna, tmp_path):
        vna.one_port(1).save(tmp_path / "a.vbcal")
        with pytest.warns(VnabenchWarning, match="port 1 was stored without trace noise"):
            cal.solt(cal.load(tmp_path / "a.vbcal"), vna.one_port(2), vna.read(FLUSH), noise=1e-3)

    def test_open_and_short_exchanged_on_one_port_are_named(self, vna):
        wrong = cal.one_port([vna.read(g) for g in (1, -1, 0)], SOL)
        with pytest.warns(VnabenchWarning, match="the open and the short seem to have been exch"):
            assert cal.solt(wrong, vna.one_port(2), vna.read(FLUSH)).flagged.all()

    def test_a_thru_unlike_its_definition_is_reported(self, vna):
        with pytest.warns(VnabenchWarning, match="check its definition"):
            cal.solt(*ports_of(vna), vna.read(matched(vna.delayed(50e-12))))

    def test_a_thru_that_was_not_connected_is_reported(self):
        vna = Analyser(F, noise=1e-4)
        with pytest.warns(VnabenchWarning, match="not to have been connected"):
            cal.solt(*ports_of(vna), vna.read(np.eye(2)))

    def test_one_calibration_given_for_both_ports_is_reported(self, vna):
        port = vna.one_port()
        with pytest.warns(VnabenchWarning) as said:
            cal.solt(port, port, vna.read(FLUSH))
        assert "Ports 1 and 2 were given one calibration" in str(said[0].message)

    def test_the_warnings_of_a_port_are_kept_but_not_issued_again(self, vna):
        with pytest.warns(VnabenchWarning):
            wrong = cal.one_port([vna.read(g, [2]) for g in (0, 1, -1)], SOL)
        calibration = cal.solt(vna.one_port(1), wrong, vna.read(FLUSH))
        assert calibration.warnings == (f"Port 2: {wrong.warnings[0]}",)
        assert calibration.flagged.all()

    def test_bad_input(self, vna):
        (one, two), thru = ports_of(vna), vna.read(FLUSH)
        in_75 = Network(F, matched(np.ones(11)), 75)
        for arguments, options, message in [
            ((one, thru, thru), {}, "port 2 needs a calibration from one_port"),
            ((one, two, vna.read(0)), {}, "the thru is a 1-port"),
            ((one, two, Network(F * 2, thru.s)), {}, "different frequency grids"),
            ((one, two, vna.read_forward(FLUSH)), {}, "use a one-path calibration"),
            ((one, two, thru), {"isolation": thru}, "the thru and the isolation are the same"),
            ((one, two, thru), {"thru_ideal": in_75}, "different reference impedances"),
            ((one, two, thru), {"thru_ideal": 0}, "must transmit"),
            ((one, two, thru), {"noise": "residuals"}, "too few readings to estimate noise"),
        ]:
            with pytest.raises(InputError, match=message):
                cal.solt(*arguments, **options)
        with pytest.raises(InputError, match="only zeros with port 2 driving"):
            cal.solt(one, two, thru).correct(vna.read_forward(vna.device()))


class TestMultiport:
    @pytest.mark.parametrize(
        "pairs",
        [
            [(1, 2), (2, 3)],
            [(4, 3), (2, 5), (1, 4), (5, 3)],
            [*itertools.combinations([1, 2, 3], 2)],
        ],
    )
    def test_any_thrus_that_link_the_ports_suffice(self, pairs):
        count = np.max(pairs)
        vna = Analyser(F, ports=count, leak=1e-3)
        ports = {n: vna.one_port(n) for n in range(1, count + 1)}
        thrus = {pair: vna.read(FLUSH, pair) for pair in pairs}
        calibration = cal.multiport_solt(ports, thrus, isolation=vna.read(np.zeros((count, count))))
        device = vna.device(count)
        assert np.abs(calibration.correct(vna.read(device)).s - device).max() < 1e-9
        assert np.allclose(calibration.terms["port 3 to 1 isolation"], vna.leak[:, 0, 2])

    def test_thrus_may_be_whole_sweeps_each_with_its_own_definition(self):
        vna = Analyser(F, ports=3)
        whole = np.zeros((11, 3, 3), complex)
        whole[:, ::2, ::2] = vna.adapter()
        thrus = {(1, 2): vna.read(FLUSH), (1, 3): vna.read(whole)}
        ideals = {(1, 2): 1, (1, 3): Network(F, vna.adapter())}
        ports, device = {n: vna.one_port(n) for n in (1, 2, 3)}, vna.device(3)
        found = cal.multiport_solt(ports, thrus, thru_ideal=ideals).correct(vna.read(device))
        assert np.abs(found.s - device).max() < 1e-9

    def test_bad_input(self):
        vna = Analyser(F, ports=3)
        ports, a, b = {n: vna.one_port(n) for n in (1, 2, 3)}, vna.read(FLUSH), vna.read(-FLUSH)
        for given, thrus, message in [
            (ports, {(1, 2): a}, "no thru links port 3"),
            (ports, {(1, 2): a, (1, 4): b}, "two different ports from 1 to 3"),
            (ports, {(1, 2): a, (2, 1): b}, "given twice"),
            (ports, {(1, 2): a, (1, 3): a}, "are the same sweep"),
            (ports, [a, b], "thrus must map"),
            ({1: ports[1], 3: ports[3]}, {(1, 3): a}, "numbers 1 to N"),
        ]:
            with pytest.raises(InputError, match=message):
                cal.multiport_solt(given, thrus)


class TestOnePath:
    def test_the_columns_that_were_not_measured_are_never_read(self, vna):
        def read(s):
            return Network(F, vna.read(s).s * [1, np.nan])

        device = vna.device()
        found = cal.one_path(vna.one_port(), read(FLUSH)).correct(
            read(device), read(device[:, ::-1, ::-1])
        )
        assert np.abs(found.s - device).max() < 1e-9

    def test_without_the_turned_sweep_the_result_is_marked_partial(self, vna):
        calibration = cal.one_path(vna.one_port(), vna.read_forward(FLUSH))
        with pytest.warns(VnabenchWarning, match="Partial correction"):
            found = calibration.correct(vna.read_forward([[0.3, 0], [2j, 0]]))
        assert "Partial" in found.comments[0]
        assert np.allclose(found.s[:, :, 0], [0.3, 2j])
        assert np.isnan(found.s[:, :, 1]).all()
        assert not found.flagged.any()

    def test_the_two_sweeps_need_one_grid(self, vna):
        raw = vna.read_forward(FLUSH)
        with pytest.raises(InputError, match="forward sweep and the reverse sweep are on diff"):
            cal.one_path(vna.one_port(), raw).correct(raw, Network(F[:5], raw.s[:5]))


class TestUnknownThru:
    @pytest.mark.parametrize("delay", [None, 1e-9, 0.9e-9])
    def test_a_long_lossy_thru_has_no_flips(self, delay):
        vna = Analyser(np.linspace(0.01e9, 10.01e9, 10_001))
        s21 = 10 ** (-6 / 20) * vna.delayed(1e-9)
        raw = vna.read(matched(s21))
        found = cal.unknown_thru(*ports_of(vna), raw, switch_terms=vna.switch_terms, delay=delay)
        assert found.thru.s[990, 1, 0] == pytest.approx(0.501, abs=5e-4)
        assert np.abs(found.correct(raw).s[:, 1, 0] - s21).max() < 1e-9

    def test_a_sign_that_stays_open_is_flagged(self):
        vna = Analyser(np.linspace(10e9, 10.1e9, 11))
        raw = vna.read(matched(0.7j * vna.delayed(1e-9)))
        with pytest.warns(VnabenchWarning, match="sign of S21 is open"):
            found = cal.unknown_thru(*ports_of(vna), raw, switch_terms=vna.switch_terms)
        assert found.flagged.all()

    @pytest.mark.parametrize("delay", [None, 80e-12])
    def test_open_and_short_exchanged_on_one_port_are_named(self, delay):
        vna = Analyser(np.linspace(0.1e9, 10e9, 201), noise=1e-4)
        ports = cal.one_port([vna.read(g) for g in (1, -1, 0)], SOL), vna.one_port(2)
        raw = vna.read(vna.adapter())
        with pytest.warns(VnabenchWarning, match="open and the short seem to have been exchanged"):
            found = cal.unknown_thru(*ports, raw, switch_terms=vna.switch_terms, delay=delay)
        assert found.flagged.all()

    def test_the_solved_thru_has_an_uncertainty_and_is_saved(self, tmp_path):
        vna = Analyser(np.linspace(1e9, 9e9, 3000), noise=1e-3)
        raw, options = vna.read(vna.adapter()), {"switch_terms": vna.switch_terms, "noise": 1e-3}
        cal.unknown_thru(*ports_of(vna), raw, **options).save(tmp_path / "a.vbcal")
        thru = cal.load(tmp_path / "a.vbcal").thru
        assert coverage(thru, vna.adapter()) == pytest.approx(0.95, abs=0.015)


class TestSwitchTerms:
    raw = Network([1e9], [[[0.2, 1], [1, -0.1]]])

    def test_a_thru_comes_out_ideal(self):
        assert np.allclose(cal.remove_switch_terms(self.raw, 0.2, -0.1).s, FLUSH)
        swapped = cal.remove_switch_terms(self.raw, -0.1, 0.2)
        assert swapped.s[0, 0, 0] == pytest.approx(0.294, abs=5e-4)

    def test_zeros_change_nothing_and_give_finite_twelve_terms(self):
        assert np.array_equal(cal.remove_switch_terms(self.raw, 0, 0).s, self.raw.s)
        vna = Analyser(F, switch=0)
        terms = vna.trl([0, 40e-3]).terms
        assert np.allclose(terms["forward load match"], vna.match[:, 1])
        assert np.allclose(terms["forward transmission tracking"], vna.out[:, 0] * vna.back[:, 1])

    def test_bad_input(self, vna):
        with pytest.raises(InputError, match="forward switch term is a 2-port"):
            cal.remove_switch_terms(self.raw, self.raw, 0)
        with pytest.raises(InputError, match="must be a pair"):
            cal.unknown_thru(*ports_of(vna), vna.read(FLUSH), switch_terms=[0])


class TestResponse:
    @pytest.fixture
    def vna(self):
        return Analyser(F, mismatch=0, switch=0, leak=1e-3)

    def test_transmission_is_corrected_both_ways_and_reflection_left_out(self, vna):
        calibration = cal.response(vna.read(0.9j * FLUSH), 0.9j, isolation=vna.read(np.eye(2)))
        found = calibration.correct(vna.read([[0.1, 0.2], [3j, 0.4]]))
        assert np.allclose(found.s[:, [0, 1], [1, 0]], [0.2, 3j])
        assert np.isnan(found.s[:, [0, 1], [0, 1]]).all()
        assert "gives no S11 and S22" in found.comments[0]
        assert not found.flagged.any()

    def test_one_path_data_give_s21_alone(self, vna):
        calibration = cal.response(vna.read_forward(FLUSH), 1, noise=1e-3)
        found = calibration.correct(vna.read_forward(0.5 * FLUSH))
        assert list(calibration.terms) == ["forward transmission tracking", "forward isolation"]
        assert np.allclose(found.s[:, 1, 0], 0.5, atol=2e-3)
        expected = 1.25e-6 / np.abs(vna.out[:, 0] * vna.back[:, 1]) ** 2
        assert np.allclose(found.covariance[:, 1, 0, 0, 0], expected, rtol=0.02, atol=0)

    def test_bad_input(self, vna):
        with pytest.raises(InputError, match="needs a short, an open or a thru"):
            cal.response(vna.read(0.1), 0)
        with pytest.raises(InputError, match="too few readings to estimate noise"):
            cal.response(vna.read(-1), -1, noise="residuals")
        with pytest.warns(VnabenchWarning, match="exchanged"):
            cal.response(vna.read(0.01), -1, isolation=vna.read(-1))
