"""Networks and reports with closed-form values, for the tests of this package."""

import json
from html.parser import HTMLParser

import numpy as np

from vnabench import Network
from vnabench.report import BatchRow, Check, Circle, Limit, Report, check_limits
from vnabench.report.batch import limit_traces

F = np.linspace(8e9, 12e9, 201)
NASTY = ["R&D <b>7</b>", "=1+1", "</script><script>alert(1)</script>", "<!-- %{x} $a$ &amp; \"'"]


def two_port(s21, s11=0.1, f=F, **options):
    s = np.zeros((len(f), 2, 2), complex)
    s[:, 0, 0] = s[:, 1, 1] = s11
    s[:, 1, 0] = s[:, 0, 1] = s21
    return Network(f, s, **options)


def delay(seconds, f=F):
    return np.exp(-2j * np.pi * f * seconds)


def splitter(s21, s31, f=F):
    s = np.full((len(f), 3, 3), 0.05, complex)
    s[:, 1, 0], s[:, 2, 0] = s21, s31
    return Network(f, s)


def sliding_short_report(title="iris", f=F, label="port 1"):
    """A shunt susceptance with a short behind it, at eight positions."""
    b = -1.5j * 1e10 / f
    network = two_port(2 / (2 + b) * delay(6e-11, f), -b / (2 + b) * delay(6e-11, f), f)
    (s11, s12), (s21, s22) = np.moveaxis(network.s, 0, -1)
    positions = np.arange(8) * 2.5e-3
    short = -delay(2 * positions[:, None] / 3.9e8, f)
    fitted = s11 + s12 * s21 * short / (1 - s22 * short)
    noise = 3e-4 * np.random.default_rng(1).normal(size=(*fitted.shape, 2)) @ [1, 1j]
    spread = 1 - abs(s22) ** 2
    center, radius = s11 + s12 * s21 * s22.conj() / spread, abs(s12 * s21) / spread
    labels = [f"{1e3 * x:g} mm" for x in positions]
    network = network.with_uncertainty(3e-4).with_uncertainty(2e-3 * f / 1e10, "standards")
    return Report(
        title,
        network,
        simulated=True,
        verdict="pass",
        limits=check_limits(network, [Limit(label, "db", "S21", (9e9, 11e9), lower=(-3, -2))]),
        checks=[Check(label, True, title)],
        warnings=[title],
        residuals={label: np.sqrt(np.mean(abs(noise) ** 2, axis=0))},
        circles=[Circle(label, fitted + noise, labels, center, radius, fitted)],
        sections={title: {label: title}},
    )


def measured(serial, db, *, folder=None, **options):
    """The row of a device with a flat S21, which must be above -3 dB."""
    network = two_port(10 ** (db / 20))
    results = check_limits(network, [Limit("loss", "db", "S21", (9e9, 11e9), lower=-3)])
    verdict, traces = "pass" if db >= -3 else "fail", limit_traces(network, results)
    return BatchRow(serial, folder or serial, verdict, results, traces=traces, **options)


class Page(HTMLParser):
    """A written page as a browser would parse it: its tags, links, words and figures."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.words, self.figures, self._open = [], [], [], {}, None
        self.feed(path.read_text(encoding="utf-8"))
        self.text = " ".join(" ".join(self.words).split())

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.tags.append(tag)
        self.links += [attributes[key] for key in ("href", "src") if key in attributes]
        self._open = attributes.get("id", "") if tag in ("script", "style") else None

    def handle_endtag(self, tag):
        self._open = None

    def handle_data(self, data):
        if self._open is None:
            self.words.append(data)
        elif self._open:
            self.figures[self._open.removeprefix("data-")] = json.loads(data)

    def trace(self, figure, name, *, band=False):
        traces = self.figures[figure]["data"]
        return next(x for x in traces if x.get("name") == name and ("fill" in x) == band)
