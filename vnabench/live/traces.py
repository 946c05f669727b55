"""The charts and figures that the page shows of the latest sweep or result."""

from collections.abc import Sequence
from math import isnan

from vnabench.analysis.defaults import highlights
from vnabench.analysis.limits import LimitResult
from vnabench.analysis.measuring import MetricResult
from vnabench.analysis.wording import amount
from vnabench.live import charts
from vnabench.live.board import Json
from vnabench.network import Network
from vnabench.procedures.export.ledger import Ledger
from vnabench.procedures.export.preview import correct_sweep, takes_one_sweep
from vnabench.procedures.plan.acquisition import Acquisition
from vnabench.procedures.plan.results import DeviceResult
from vnabench.procedures.plan.setup import Setup
from vnabench.report.text import typeset

_Slide = dict[str, tuple[float | None, complex]]
"""The short's position and the reading in the middle of the band, by the name of the sweep."""


class Traces:
    """Gives parts for the board. Charts are left as functions: the run never waits for drawing."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._one_sweep = ledger, takes_one_sweep(ledger.job.plan)
        self._setup: Setup | None = None
        #: That setup's readings, by state: with a micrometer, all states' circles grow together.
        self._slides: dict[int | None, _Slide] = {}
        self._circle: tuple[list[complex], float, bool] | None = None

    def of_sweep(self, sweep: Acquisition, raw: Network) -> Json:
        if sweep.switch_terms or (self._one_sweep and sweep.setup.parts[0].role == "device"):
            return {}  # its result is about to come
        corrected = correct_sweep(self._ledger, sweep, raw)
        shown, self._circle = corrected or raw, None
        if sweep.position is not None:
            middle = float(shown.f[shown.f.size // 2])
            self._circle = self._follow_slide(sweep, shown), middle, corrected is not None
        kind = "corrected" if corrected and self._ledger.job.plan.calibration else "raw"
        return {**self._drawn(shown), "shown": {"title": f"{sweep.name}, {kind}"}}

    def of_result(self, result: DeviceResult, title: str) -> Json:
        network = result.network and result.network.replace(covariance=None)
        figures = [*map(_of_limit, result.limits), *map(_of_metric, result.metrics.values())]
        if network is not None and not figures:
            figures = [*map(_of_metric, highlights(network))]
        failed = [[x.name, "", x.detail, False] for x in result.checks if not x.passed]
        # What fails must not be the part that does not fit on the screen.
        figures = sorted([*failed, *figures], key=lambda x: x[3] is not False and len(figures) > 6)
        shown = {"title": title, "verdict": result.verdict, "figures": figures}
        if network is None:
            return {"charts": [], "shown": shown}
        return {**self._drawn(network, result), "shown": shown}

    def _drawn(self, network: Network, result: DeviceResult | None = None) -> Json:
        wanted, circle = self._ledger.job.specification, self._circle
        metrics: Sequence[MetricResult] = list(result.metrics.values()) if result else ()
        judged = (wanted.plots, wanted.limits, metrics) if result else ((), (), ())

        def draw() -> bytes:
            found = charts.draw_traces(network, *judged)
            if circle:
                found = [*found[:3], charts.draw_circle(*circle[:2], corrected=circle[2])]
            return charts.encode(found)

        return {"charts": draw}

    def _follow_slide(self, sweep: Acquisition, shown: Network) -> list[complex]:
        """Return the readings of this sweep's slide, with its own as the last."""
        if sweep.setup != self._setup:
            is_first, self._setup, self._slides = self._setup is None, sweep.setup, {}
            progress = self._ledger.progress
            # A resumed run may begin in the middle of a slide.
            for earlier in progress.planned() if is_first else ():
                if earlier.setup == sweep.setup and earlier.name in progress.taken:
                    raw = progress.taken[earlier.name].network
                    self._add_reading(earlier, correct_sweep(self._ledger, earlier, raw) or raw)
        slide, progress = self._add_reading(sweep, shown), self._ledger.progress
        # A retest has the same setup as the test before it, and a repeat discards sweeps.
        tests = (progress.own(unit) for unit in reversed(progress.units))
        mates = next((x for x in tests if any(y.name == sweep.name for y in x)), progress.common)
        valid = {x.name for x in mates if x.name in progress.taken} | {sweep.name}
        latest = dict(reading for name, reading in slide.items() if name in valid)
        return [*(z for at, z in latest.items() if at != sweep.position), latest[sweep.position]]

    def _add_reading(self, sweep: Acquisition, shown: Network) -> _Slide:
        slide = self._slides.setdefault(sweep.of_state, {})
        slide.pop(sweep.name, None)
        slide[sweep.name] = sweep.position, complex(shown.s[shown.f.size // 2, 0, 0])
        return slide


def _of_metric(result: MetricResult) -> list[object]:
    """Return the name, the value, the small print, and whether it passes if it has bounds."""
    (value, _, where), metric = result.words, result.metric
    remarks = [f"at {where}"] * bool(where) + [metric.requirement] * metric.bounded
    passed = bool(result.passed) if metric.bounded else None
    return [result.name, typeset(value), typeset(", ".join(remarks)), passed]


def _of_limit(result: LimitResult) -> list[object]:
    if isnan(result.margin):
        return [result.name, "not judged", result.note, False]
    value, margin = amount(result.value, result.unit, 4), amount(result.margin, result.unit, 3)
    remark = f"{result.limit.requirement}, margin {margin}"
    return [result.name, typeset(value), typeset(remark), bool(result.passed)]
