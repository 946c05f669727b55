"""Public measurements, against the figures that scikit-rf 2.3.0 gives for them."""

import numpy as np
import pytest

import vnabench as vb
from vnabench import Network, VnabenchWarning
from vnabench import calibration as cal


def entry(network, row=1, column=None):
    return Network(network.f, network.s[:, row - 1, (column or row) - 1], name=network.name)


def at(network, f, row=1, column=1):
    return network.s[np.argmin(np.abs(network.f - f)), row - 1, column - 1]


def polar(value):
    return 20 * np.log10(abs(value)), np.angle(value, deg=True)


def near(db, degrees, db_within=0.001, degrees_within=0.01):
    return pytest.approx(db, abs=db_within), pytest.approx(degrees, abs=degrees_within)


def rms(values):
    return np.sqrt(np.mean(np.abs(values) ** 2))


def non_reciprocity(network):
    return rms(network.s[:, 1, 0] - network.s[:, 0, 1])


class Coaxial:
    """The 2.92 mm data, up to 40 GHz."""

    def __init__(self, folder):
        self.folder = folder
        self.f = vb.read(folder / "raw" / "thru_S_param_001.s2p").f[:400]
        files = ["short(f)_101180.s1p", "open(f)_101165.s1p", "match(f)_101170.s1p"]
        self.ideals = [self.kit(name) for name in files]
        self.adapter = self.kit("Thru(ff)_101504.s2p")
        self.ports = [cal.one_port(self.standards(port), self.ideals) for port in (1, 2)]
        switch = self.sweep("raw/thru_switch_001.s2p")
        self.switch_terms = entry(switch, 2, 1), entry(switch, 1, 2)
        self.thru = self.sweep("raw/thru_S_param_001.s2p")

    def kit(self, name):
        defined = vb.read(self.folder / "kit" / name)
        columns = defined.s.reshape(defined.f.size, -1).T
        s = np.transpose([np.interp(self.f, defined.f, column) for column in columns])
        return Network(self.f, s.reshape(-1, defined.ports, defined.ports))

    def sweep(self, name):
        raw = vb.read(self.folder / name)
        return Network(self.f, raw.s[:400], name=raw.name)

    def reflection(self, name, port):
        return entry(self.sweep(f"raw/{name}_p{port}_S_param_001.s2p"), port)

    def standards(self, port, prefix=""):
        return [self.reflection(prefix + name, port) for name in ("short", "open", "match")]

    def certified(self, name):
        """Return the places of the shared frequencies, the values and their covariances."""
        table = np.loadtxt(self.folder / "kit" / f"{name}_female.csv", delimiter=",", skiprows=1)
        _, ours, theirs = np.intersect1d(self.f.round(), table[:, 0], return_indices=True)
        return ours, table[theirs, 1] + 1j * table[theirs, 2], table[theirs, 3:].reshape(-1, 2, 2)


@pytest.fixture(scope="module")
def coax(data):
    return Coaxial(data / "coax-solt-solr")


def test_coaxial_one_port(coax):
    mismatch, short = (
        coax.ports[0].correct(coax.reflection(name, 1)) for name in ("mismatch", "offsetshort")
    )
    assert polar(at(mismatch, 20e9)) == near(-22.719, -155.28)
    assert polar(at(short, 20e9)) == near(-0.162, 176.15)


@pytest.mark.parametrize(
    ("name", "port", "largest", "worst", "usual"),
    [
        ("mismatch", 1, 0.0032, 0.27, 0.10),
        ("mismatch", 2, 0.0034, 0.28, 0.11),
        ("offsetshort", 1, 0.0168, 0.48, 0.11),
        ("offsetshort", 2, 0.0130, 0.37, 0.12),
    ],
)
def test_verification_devices_agree_with_their_certificates(
    coax, name, port, largest, worst, usual
):
    repeats = [coax.reflection("mismatch", 1)]
    repeats += [entry(coax.sweep(f"repeats/mismatch_p1_S_param_00{k}.s2p")) for k in range(2, 6)]
    mean = cal.noise_from_repeats(repeats)
    noise = np.sqrt(mean.covariance[:, 0, 0, 0, 0] * len(repeats))
    calibration = cal.one_port(coax.standards(port), coax.ideals, noise=noise)
    ours = calibration.correct(coax.reflection(name, port))
    shared, value, covariance = coax.certified(name)
    error = ours.s[shared, 0, 0] - value
    parts = np.stack([error.real, error.imag], axis=-1)[..., None]
    both = covariance + ours.covariance[shared, 0, 0]
    normalised = np.sqrt((parts * np.linalg.solve(both, parts)).sum(axis=(1, 2))) / 2.448
    assert shared.size == 81
    assert np.abs(error).max() == pytest.approx(largest, abs=5e-5)
    assert normalised.max() == pytest.approx(worst, abs=0.005)
    assert np.median(normalised) == pytest.approx(usual, abs=0.005)


def test_coaxial_unknown_thru(coax):
    solved = cal.unknown_thru(*coax.ports, coax.thru, switch_terms=coax.switch_terms).thru
    assert polar(at(solved, 20e9, 2, 1)) == near(-0.066, 166.40)
    assert np.abs(solved.s - coax.adapter.s).max() == pytest.approx(0.0161, abs=5e-5)


def test_coaxial_unknown_thru_with_the_switch_terms_swapped(coax):
    with pytest.warns(VnabenchWarning, match="gain .* not exchanged"):
        solved = cal.unknown_thru(*coax.ports, coax.thru, switch_terms=coax.switch_terms[::-1]).thru
    assert np.abs(solved.s - coax.adapter.s).max() == pytest.approx(0.2555, abs=1e-4)


def test_coaxial_switch_terms_from_solt_are_those_that_were_measured(coax):
    implied = cal.switch_terms_from(cal.solt(*coax.ports, coax.thru, thru_ideal=coax.adapter))
    for ours, measured in zip(implied, coax.switch_terms, strict=True):
        assert rms(ours.s - measured.s) < 0.02 < rms(measured.s) / 5
    with pytest.warns(VnabenchWarning, match="gain .* none were given"):
        cal.unknown_thru(*coax.ports, coax.thru)


def test_coaxial_solt(coax):
    calibration = cal.solt(*coax.ports, coax.thru, thru_ideal=coax.adapter)
    again = calibration.correct(coax.sweep("repeats/thru_S_param_002.s2p"))
    assert np.abs(again.s - coax.adapter.s).max() == pytest.approx(0.0025, abs=1e-4)


def test_coaxial_adapter_from_one_port_readings(coax):
    ended = [coax.ports[0].correct(raw) for raw in coax.standards(1, "thru_")]
    product = cal.one_port(ended, coax.ideals).terms["reflection tracking"]
    error = product - coax.adapter.s[:, 1, 0] * coax.adapter.s[:, 0, 1]
    assert (rms(error), np.abs(error).max()) == pytest.approx((0.013, 0.025), abs=5e-4)


def test_real_mistakes_with_the_coaxial_kit_are_named(coax):
    short, open_, match = coax.standards(1)
    with pytest.warns(VnabenchWarning, match="match_p1.* and .*open_p1.* exchanged"):
        cal.one_port([short, match, open_], coax.ideals)
    wrong = cal.one_port([open_, short, match], coax.ideals)
    with pytest.warns(VnabenchWarning, match="open and the short seem to have been exchanged"):
        cal.solt(wrong, coax.ports[1], coax.thru, thru_ideal=coax.adapter)
    with pytest.warns(VnabenchWarning, match="check its definition"):
        cal.solt(*coax.ports, coax.thru)


def kit_85033e(f, resistance):
    """Open, short and match in Keysight's lossy-offset model."""
    omega, root = 2 * np.pi * f, np.sqrt(f / 1e9)
    capacitance = np.polyval([-0.1597e-45, 23.17e-36, -310.1e-27, 49.43e-15], f)
    inductance = np.polyval([-0.01e-42, 2.171e-33, -108.5e-24, 2.077e-12], f)
    ideals = []
    for delay, loss, end in [
        (29.243e-12, 2.2e9, 1 / (1j * omega * capacitance)),
        (31.785e-12, 2.36e9, 1j * omega * inductance),
        (38e-12, 2.3e9, resistance),
    ]:
        tanh = np.tanh((1 + 1j) * loss * delay * root / 100 + 1j * omega * delay)
        line = 50 + (1 - 1j) * loss * root / (2 * omega)
        z = line * (end + line * tanh) / (line + end * tanh)
        ideals.append(Network(f, (z - 50) / (z + 50)))
    return ideals


def test_a_receiver_and_a_cable_behind_its_switch(data):
    def read(folder, name):
        return vb.read(data / "edges-sol-switch" / folder / f"{name}01.s1p")

    def standards(folder, prefix=""):
        return [read(folder, prefix + name) for name in ("Open", "Short", "Match")]

    raw = read("ReceiverReading01", "ReceiverReading")
    receiver = cal.one_port(standards("ReceiverReading01"), kit_85033e(raw.f, 50.0045)).correct(raw)
    assert polar(at(receiver, 100e6)) == near(-37.662, 114.24)

    inside = cal.one_port(standards("SwitchingState01"), [1, -1, 0])
    seen = [inside.correct(x) for x in standards("SwitchingState01", "External")]
    path = cal.one_port(seen, kit_85033e(raw.f, 50.1713))
    found = [term[np.argmin(np.abs(raw.f - 100e6))] for term in path.terms.values()]
    assert found == pytest.approx(
        [-0.00232 + 0.00693j, 0.02135 - 0.00808j, 0.40727 - 0.89479j], abs=1e-5
    )

    inside = cal.one_port(standards("LongCableShorted01"), [1, -1, 0])
    cable = path.correct(inside.correct(read("LongCableShorted01", "External")))
    level = 20 * np.log10(np.abs(cable.s))
    assert polar(at(cable, 100e6)) == near(-0.666, 141.70)
    assert (level.min(), level.max()) == pytest.approx((-0.95, -0.37), abs=0.01)


@pytest.mark.parametrize(
    ("order", "s11", "s21", "asymmetry"),
    [
        (("forward", "reverse"), (-5.031, 1.82), (-2.290, 90.37), 0.0419),
        (("reverse", "forward"), (-5.100, -5.99), (-2.161, 86.04), 0.0447),
        ((), (-4.427, -2.22), (-1.925, 87.70), 0.0057),
    ],
)
def test_w_band_trl(data, order, s11, s21, asymmetry):
    folder = data / "wband-trl"
    thru, line, reflect, device = (
        vb.read(folder / f"{name}.s2p") for name in ("thru", "line", "reflect", "mismatched line")
    )
    switch = [vb.read(folder / f"{name} switch term.s1p") for name in order] or None
    calibration = cal.trl([thru, line], [0, 0.875e-3], reflect, switch_terms=switch)
    found = calibration.correct(device)
    # The figures are those of scikit-rf's TRL, which spreads the line's misfit over the thru too.
    assert polar(at(found, 79.9875e9)) == near(*s11, 0.004, 0.1)
    assert polar(at(found, 79.9875e9, 2, 1)) == near(*s21, 0.004, 0.1)
    assert non_reciprocity(found) == pytest.approx(asymmetry, abs=1e-3)
    guide = vb.Waveguide("WR-10").gamma(thru.f)
    assert np.median(calibration.gamma.imag / guide.imag) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("eps_eff", "offset"), [(5, 0), (2, 0), (12, 0), (5, -100e-6)])
def test_on_wafer_multiline_trl(data, eps_eff, offset):
    folder, lengths = data / "onwafer-multiline-trl", np.array([200, 450, 900, 1800, 3500])
    switch = vb.read(folder / "VNA_switch_term.s2p")
    with pytest.warns(
        VnabenchWarning, match="No two lines differ .* at 200 MHz to 2.2 GHz"
    ) as said:
        calibration = cal.trl(
            [vb.read(folder / f"MPI_line_{length:04}u.s2p") for length in lengths],
            (lengths - 200) * 1e-6,
            vb.read(folder / "MPI_short.s2p"),
            eps_eff=eps_eff,
            reflect_offset=offset,
            switch_terms=(entry(switch, 2, 1), entry(switch, 1, 2)),
        )
    device = calibration.correct(vb.read(folder / "MPI_line_5250u.s2p"))
    point = np.argmin(np.abs(device.f - 50e9))
    assert len(said) == 1
    assert polar(at(device, 50e9, 2, 1)) == near(-0.966, 35.76)
    assert polar(at(device, 50e9))[0] == pytest.approx(-38.70, abs=0.05)
    assert calibration.eps_eff[point] == pytest.approx(5.0205 - 0.0910j, abs=0.003)
    assert 8.686e-3 * calibration.gamma[point].real == pytest.approx(0.185, rel=0.01)
    assert np.abs(device.s[:, 0, 0]).max() == pytest.approx(0.048, abs=0.001)
    assert non_reciprocity(device) == pytest.approx(0.013, abs=0.001)
    assert (calibration.reflect.s.real < 0).all()


def test_one_path_in_wr_12(data):
    def read(name):
        return vb.read(data / "wr12-one-path" / f"{name}.s2p")

    standards = [entry(read(name)) for name in ("short", "quarter wave delay short", "load")]
    guide = vb.Waveguide(a=3.048e-3, b=1.524e-3, conductivity=1 / 2.82e-8)
    delayed = -np.exp(-2 * guide.gamma(standards[0].f) * guide.wavelength(75e9) / 4)
    calibration = cal.one_path(cal.one_port(standards, [-1, delayed, 0]), read("thru"))
    attenuator, shim = (
        calibration.correct(read(f"{name} (forward)"), read(f"{name} (reverse)"))
        for name in ("attenuator", "wr15 shim and swg")
    )
    assert polar(at(attenuator, 75e9, 2, 1)) == near(-11.228, 34.35)
    assert non_reciprocity(attenuator) == pytest.approx(0.0029, abs=5e-5)
    assert polar(at(shim, 75e9)) == near(-19.394, -31.90)
    assert polar(at(shim, 75e9, 2, 1)) == near(-0.121, -76.65)
    simulated = read("simulation")
    for row in (0, 1):
        expected = np.interp(shim.f, simulated.f, np.abs(simulated.s[:, row, 0]))
        assert np.abs(np.abs(shim.s[:, row, 0]) - expected).max() < 0.0275


def test_four_waveguide_standards_leave_a_residual_and_no_alarm(data):
    folder, names = data / "wr1p5-probe-delay-shorts" / "tier1", ("short", "ds", "load", "ro")
    measured, ideals = (
        [vb.read(folder / part / f"{name}.s1p") for name in names]
        for part in ("measured", "ideals")
    )
    assert rms(cal.one_port(measured, ideals).residual) == pytest.approx(0.0203, abs=5e-5)


def test_a_pocket_analyser_raises_no_alarm(data):
    raw = {
        name: vb.read(data / "nanovna-hybrid-4port" / f"cal_{name}_raw.s2p")
        for name in ("short", "open", "match", "thru")
    }
    port = cal.one_port([entry(raw[name]) for name in ("short", "open", "match")], [-1, 1, 0])
    calibration = cal.one_path(port, raw["thru"])
    assert not calibration.flagged.any()
    assert np.allclose(calibration.correct(raw["thru"], raw["thru"]).s, [[0, 1], [1, 0]])
