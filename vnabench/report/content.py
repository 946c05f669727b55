"""What a report and a batch summary hold, apart from how they look."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from vnabench.analysis.limits import LimitResult
from vnabench.errors import InputError, suggestion
from vnabench.network.arrays import Complex, Real
from vnabench.network.core import Network

_VERDICTS = ("pass", "fail", "done")


@dataclass(frozen=True)
class Check:
    """A test other than a limit, such as a verification standard or drift."""

    name: str
    passed: bool
    detail: str = ""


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
    """

    title: str
    network: Network
    _: KW_ONLY
    simulated: bool
    verdict: str
    warnings: Sequence[str] = ()
    limits: Sequence[LimitResult] = ()
    checks: Sequence[Check] = ()
    residuals: Mapping[str, Real] = field(default_factory=dict)
    circles: Sequence[Circle] = ()
    sections: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    others: Sequence[Network] = ()
    reference: str = ""

    def __post_init__(self) -> None:
        if self.verdict not in _VERDICTS:
            hint = suggestion(str(self.verdict), _VERDICTS)
            raise InputError(f"'{self.verdict}' is not a verdict; {hint}")
        _refuse_false_pass(self.verdict, [*self.limits, *self.checks])


@dataclass(frozen=True)
class BatchRow:
    """One device of a batch. `folder` holds its report, and is relative to the summary.

    A device that has no result takes any other short word as its verdict, and no folder.
    """

    serial: str
    folder: str
    verdict: str
    limits: Sequence[LimitResult] = ()
    checks: Sequence[Check] = ()
    warnings: Sequence[str] = ()

    def __post_init__(self) -> None:
        _refuse_false_pass(self.verdict, [*self.limits, *self.checks])


def _refuse_false_pass(verdict: str, tests: Sequence[LimitResult | Check]) -> None:
    failed = next((test for test in tests if not test.passed), None)
    if failed is not None and verdict in ("pass", "done"):
        raise InputError(f"the verdict cannot be '{verdict}' when '{failed.name}' has failed")
