"""What a report and a batch summary hold, apart from how they look."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vnabench.analysis.limits import LimitResult
from vnabench.analysis.measuring import MetricResult
from vnabench.analysis.plots import Plot
from vnabench.errors import InputError, suggestion
from vnabench.findings import Finding
from vnabench.network.arrays import Complex, Real
from vnabench.network.core import Network

_VERDICTS = ("pass", "fail", "done")


@dataclass(frozen=True)
class Check:
    """A test other than a limit, such as a verification standard or drift."""

    name: str
    passed: bool
    detail: str = ""


Test = LimitResult | MetricResult | Check


@dataclass(frozen=True, eq=False)
class Circle:
    """The K readings (K,F) of a sliding short, their circle (F,), and where the fit puts them."""

    label: str
    readings: Complex
    labels: Sequence[str]
    center: Complex
    radius: Real
    fitted: Complex

    def __post_init__(self) -> None:
        shape = (len(self.labels), np.size(self.center))
        if not np.shape(self.readings) == np.shape(self.fitted) == shape or 0 in shape:
            raise InputError(f"circle '{self.label}': readings and fitted need the shape {shape}")
        if not np.shape(self.center) == np.shape(self.radius) == shape[1:]:
            raise InputError(f"circle '{self.label}': give one center and radius per frequency")


@dataclass(frozen=True, eq=False)
class Report:
    """One device's result. Residuals and circles are on the frequencies of `network`.

    `reference` is shown in place of the impedance, as for data normalised to a waveguide.
    The section called "Notes" stands near the head of the page, and the others at its foot.
    """

    title: str
    network: Network
    _: KW_ONLY
    simulated: bool
    verdict: str
    warnings: Sequence[str | Finding] = ()
    limits: Sequence[LimitResult] = ()
    checks: Sequence[Check] = ()
    residuals: Mapping[str, Real] = field(default_factory=dict)
    circles: Sequence[Circle] = ()
    sections: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    others: Sequence[Network] = ()
    reference: str = ""
    metrics: Sequence[MetricResult] = ()
    plots: Sequence[Plot] = ()

    def __post_init__(self) -> None:
        check_verdict(self.verdict, [*self.limits, *self.metrics, *self.checks])


@dataclass(frozen=True, eq=False, slots=True)
class LimitTrace:
    """A limited quantity in its `band`, thinned. `points` (2,n) has frequencies, then values.

    The frequencies count from the band's start, so that seven digits resolve a narrow band.
    """

    band: tuple[float, float]
    points: NDArray[np.float32]


@dataclass(frozen=True)
class BatchRow:
    """One device of a batch. `folder` holds its report, and is relative to the summary.

    A device that has no result takes "error", "skipped" or any other short word as its verdict,
    and no folder. `traces` has one for each limit, or none. `earlier` has the tests of the same
    serial that this one replaces, oldest first. `values` has what was varied or read, by name.
    Each of its `states` is a row too, with the state's name for a serial.
    """

    serial: str
    folder: str
    verdict: str
    limits: Sequence[LimitResult] = ()
    checks: Sequence[Check] = ()
    warnings: Sequence[str | Finding] = ()
    traces: Sequence[LimitTrace] = ()
    earlier: Sequence["BatchRow"] = ()
    metrics: Sequence[MetricResult] = ()
    values: Mapping[str, float] = field(default_factory=dict)
    states: Sequence["BatchRow"] = ()

    def __post_init__(self) -> None:
        _refuse_false_pass(self.verdict, [*self.limits, *self.metrics, *self.checks])
        if self.traces and len(self.traces) != len(self.limits):
            raise InputError(f"device '{self.serial}': give one trace for each limit, or none")

    @property
    def csv_cache(self) -> list[Any]:
        """The columns that the row was last written under in summary.csv, and its line there."""
        cache: list[Any] = vars(self).setdefault("_csv_cache", [])
        return cache


@dataclass(frozen=True, eq=False)
class StatesReport:
    """A device's states so far. The folders of the `rows` are relative to its page."""

    title: str
    rows: Sequence[BatchRow]
    networks: Sequence[Network | None]
    _: KW_ONLY
    #: Of all that was varied or read, by name.
    units: Mapping[str, str]
    #: For each thing that was varied, which of its values each state has.
    loops: Mapping[str, Sequence[int]]
    simulated: bool
    verdict: str
    planned: int
    plots: Sequence[Plot] = ()
    sections: Mapping[str, Mapping[str, str]] = field(default_factory=dict)


def check_verdict(verdict: str, tests: Sequence[Test], also: Sequence[str] = ()) -> None:
    if verdict not in (known := (*_VERDICTS, *also)):
        raise InputError(f"'{verdict}' is not a verdict; {suggestion(str(verdict), known)}")
    _refuse_false_pass(verdict, tests)


def _refuse_false_pass(verdict: str, tests: Sequence[Test]) -> None:
    failed = next((test for test in tests if not test.passed), None)
    if failed is not None and verdict in ("pass", "done"):
        raise InputError(f"the verdict cannot be '{verdict}' when '{failed.name}' has failed")
