"""An analyser of error boxes and switch terms, solved as a circuit, and ways to calibrate it."""

import numpy as np

from vnabench import Network
from vnabench import calibration as cal

C = 299_792_458.0
FLUSH = np.array([[0, 1], [1, 0]])


def matched(t):
    return np.asarray(t)[..., None, None] * FLUSH


class Analyser:
    """Every term is random at every frequency, so that no method can lean on smoothness."""

    def __init__(self, f, seed=0, ports=2, mismatch=0.3, noise=0.0, switch=0.2, leak=0.0):
        self.f, self.noise, self.rng = np.asarray(f, float), noise, np.random.default_rng(seed)
        shape = (len(self.f), ports)
        self.directivity, self.match = self.disc(mismatch, shape), self.disc(mismatch, shape)
        self.out, self.back = (self.disc(1, shape, least=0.6) for _ in range(2))
        self.switch = self.disc(switch, shape)
        self.leak = self.disc(leak, (*shape, ports)) * (1 - np.eye(ports))

    def disc(self, radius, shape, least=0.0):
        size = radius * self.rng.uniform(least, 1, shape)
        return size * np.exp(2j * np.pi * self.rng.random(shape))

    def gaussian(self, sigma, shape):
        return sigma * (self.rng.normal(size=shape) + 1j * self.rng.normal(size=shape))

    def device(self, ports=2):
        return self.disc(0.9 / np.sqrt(ports), (len(self.f), ports, ports), least=0.2)

    def read(self, s, on=None, name=""):
        """Sweep a device whose ports are on the analyser's ports `on`."""
        s = np.asarray(s, complex)
        s = s[..., None, None] if s.ndim < 2 else s
        n = s.shape[-1]
        on, eye = np.arange(n) if on is None else np.array(on) - 1, np.eye(n)
        directivity, match, out, back, switch = (
            x[:, on, None] * eye
            for x in (self.directivity, self.match, self.out, self.back, self.switch)
        )
        free = directivity + back @ np.linalg.inv(eye - s @ match) @ s @ out
        raw = np.empty_like(free)
        for j in range(n):
            idle = switch * (1 - eye[j])
            raw[:, :, j] = (np.linalg.inv(eye - free @ idle) @ free)[:, :, j]
        raw += self.leak[:, on][:, :, on] + self.gaussian(self.noise, raw.shape)
        return Network(self.f, raw, name=name)

    def read_forward(self, s):
        return Network(self.f, self.read(s).s * [1, 0])

    @property
    def switch_terms(self):
        terms = self.switch + self.gaussian(self.noise, self.switch.shape)
        return Network(self.f, terms[:, 1]), Network(self.f, terms[:, 0])

    def delayed(self, seconds):
        return np.exp(-2j * np.pi * self.f * seconds)

    def standards(self):
        return [-self.delayed(6e-12), 0.99 * self.delayed(8e-12), 0.02 * self.delayed(3e-11)]

    def one_port(self, port=1, standards=None, **options):
        g = self.standards() if standards is None else standards
        return cal.one_port([self.read(x, [port]) for x in g], g, **options)

    def adapter(self):
        t = 0.8 * self.delayed(80e-12)
        return matched(t) + t[:, None, None] * np.diag([0.1j, -0.05])

    def trl(self, lengths, gamma=None, reflect=-0.98, **options):
        gamma = 0.5 + 2j * np.pi * self.f / C if gamma is None else gamma
        lines = [self.read(matched(np.exp(-gamma * length))) for length in lengths]
        ends = self.read(np.multiply.outer(reflect, np.eye(2)))
        return cal.trl(lines, lengths, ends, switch_terms=self.switch_terms, **options)


def _one_port(vna, **options):
    return vna.one_port(**options)


def _offset_shorts(vna, **options):
    shorts = [-vna.delayed(delay) for delay in (0, 40e-12, 85e-12, 150e-12, 210e-12)]
    return vna.one_port(standards=shorts, **options)


def _sliding_load(vna, **options):
    slid = [vna.read(0.15 * vna.delayed(delay)) for delay in (0, 40e-12, 85e-12, 150e-12, 210e-12)]
    return vna.one_port(standards=vna.standards()[:2], sliding_load=slid, **options)


def _solt(vna, **options):
    vna.leak = vna.disc(1e-3, vna.leak.shape) * FLUSH
    thru = {"thru": vna.read(vna.adapter()), "thru_ideal": Network(vna.f, vna.adapter())}
    isolation = vna.read(np.zeros((2, 2)))
    return cal.solt(vna.one_port(1), vna.one_port(2), **thru, isolation=isolation, **options)


def _one_path(vna, **options):
    vna.leak = vna.disc(1e-3, vna.leak.shape) * FLUSH
    thru = {"thru": vna.read_forward(vna.adapter()), "thru_ideal": Network(vna.f, vna.adapter())}
    isolation = vna.read_forward(np.zeros((2, 2)))
    return cal.one_path(vna.one_port(1), **thru, isolation=isolation, **options)


def _unknown_thru(vna, **options):
    ports, thru = (vna.one_port(1), vna.one_port(2)), vna.read(vna.adapter())
    return cal.unknown_thru(*ports, thru, switch_terms=vna.switch_terms, delay=75e-12, **options)


def _trl(vna, **options):
    return vna.trl([0, 15e-3], **options)


def _multiline(vna, **options):
    return vna.trl([2e-3, 9e-3, 20e-3, 47e-3], eps_eff=1.3, **options)


def _multiport(vna, **options):
    thrus = {pair: vna.read(vna.adapter(), pair) for pair in [(1, 2), (3, 1), (1, 4)]}
    ports = {port: vna.one_port(port) for port in (1, 2, 3, 4)}
    return cal.multiport_solt(ports, thrus, thru_ideal=Network(vna.f, vna.adapter()), **options)


def _reflection_response(vna, **options):
    vna.match *= 0
    short = vna.standards()[0]
    return cal.response(vna.read(short), short, isolation=vna.read(0), **options)


# Each takes an analyser of four ports that sweeps within BAND.
METHODS = {
    "one-port": _one_port,
    "offset shorts": _offset_shorts,
    "sliding load": _sliding_load,
    "solt": _solt,
    "one-path": _one_path,
    "unknown thru": _unknown_thru,
    "trl": _trl,
    "multiline": _multiline,
    "multiport": _multiport,
    "response": _reflection_response,
}
BAND = (2e9, 8e9)


def calibrated(method, seed=0, points=25, analyser_noise=0.0, **options):
    """Return an analyser, and its calibration by one of the METHODS."""
    vna = Analyser(np.linspace(*BAND, points), seed, ports=4, noise=analyser_noise)
    vna.leak = vna.leak[:, :2, :2] if method in ("solt", "one-path") else vna.leak
    return vna, METHODS[method](vna, **options)


def sweeps_of(vna, calibration, device):
    """Return the arguments of `correct` for a device."""
    if calibration.method == "one-path":
        return vna.read_forward(device), vna.read_forward(device[:, ::-1, ::-1])
    return (vna.read(device),)


def distances(network, truth):
    """Return each entry's squared error in units of its covariance: chi-squared with 2 degrees."""
    error = network.s - truth
    parts = np.stack([error.real, error.imag], axis=-1)[..., None]
    return (parts * np.linalg.solve(network.covariance, parts)).sum(axis=(-1, -2))


def coverage(network, truth):
    return np.mean(distances(network, truth) < -2 * np.log(0.05))
