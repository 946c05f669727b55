"""One form for every doubt: a stable code for programs, and a sentence for people."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, get_args

from vnabench.errors import VnabenchWarning

# Users' programs test for these, so a code is never renamed. docs/findings.md explains each.
Code = Literal[
    # Runs
    "batch-ended",
    "control-unused",
    "drift-unchecked",
    "input-edited",
    "memory-short",
    "record-edited",
    "run-unfinished",
    "series-interrupted",
    "software-changed",
    "traffic-log",
    "guard-incomplete",
    "limit-always-passes",
    "limit-never-passes",
    "second-mode",
    # Instruments
    "analyzer-calibration-saved",
    "averaging-unknown",
    "backlash",
    "control-left-on",
    "correction-interpolated",
    "correction-stale",
    "correction-unknown",
    "driver-left-out",
    "factory-correction",
    "homing-unknown",
    "microstep-size",
    "unlisted-model",
    "no-if-bandwidth",
    "not-restored",
    "overload",
    "power-unleveled",
    "raw-data-changed",
    "reconnected",
    "reference-plane-moved",
    "sensor-range",
    "stage-not-stopped",
    "sweep-repeated",
    # Calibrations
    "calibration-contradicted",
    "calibration-residual",
    "doubtful-standard",
    "calibration-settings-changed",
    "line-phase",
    "no-calibration",
    "noise-left-out",
    "not-turned",
    "partial-correction",
    "reflect-sign-open",
    "same-port-calibration",
    "same-standard",
    "simulated-calibration",
    "sliding-load-arc",
    "standards-alike",
    "standards-disagree",
    "swapped-standards",
    "thru-disagrees",
    "thru-not-connected",
    "thru-sign-open",
    "verification-failed",
    "verification-not-independent",
    "weak-standard",
    "weak-thru",
    "wrong-line-lengths",
    "wrong-switch-terms",
    # Sliding shorts
    "bad-position",
    "exclude-position",
    "file-order",
    "fit-residual",
    "ill-conditioned",
    "inexact-line",
    "inexact-positions",
    "lossy-circle",
    "no-circle",
    "outlying-frequencies",
    "poor-positions",
    "position-corrected",
    "positions-undetermined",
    "reversed-scale",
    "sign-assumed",
    "sign-open",
    "slide-drift",
    "swapped-readings",
    "weak-transmission",
    "wrong-line",
    "wrong-unit",
    # N-ports
    "bad-connection",
    "entries-undetermined",
    "flagged-input",
    "load-disagrees",
    "load-resonance",
    "loads-ambiguous",
    "loads-poorly-determined",
    "loads-undetermined",
    "not-converged",
    "one-path-readings",
    "plane-sign-open",
    "reflection-unseen",
    "reflections-disagree",
    "sign-overruled",
    "uncertainty-left-out",
    # Results
    "coarse-interpolation",
    "identical-sweeps",
    "incomplete-matrix",
    "metric-doubtful",
    "metric-missing",
    "missing-values",
    "monte-carlo-disagrees",
    "monte-carlo-failed",
    "no-answer",
    "no-result",
    "noise-understated",
    "not-passive",
    "other",
    "uncertainty-unused",
    # Processing, resonances and the time domain
    "echoes-alike",
    "fixture-doubtful",
    "gate-ends",
    "low-end-estimated",
    "no-echo",
    "no-resonance",
    "range-short",
    "resonance-chosen",
    "resonance-coupling",
    "resonance-misfit",
    "resonance-points",
    "resonance-span",
    # Files
    "angles-in-radians",
    "count-mismatch",
    "file-cut",
    "frequency-conflict",
    "frequency-repeated",
    "line-ignored",
    "loss-as-gain",
    "noise-data-left-out",
    "not-a-reflection",
    "not-s-parameters",
    "options-assumed",
    "options-conflict",
    "order-assumed",
    "points-left-out",
    "reference-assumed",
    "reference-in-comments",
    "standard-left-out",
    "trace-left-out",
    "unclear-encoding",
    "unit-conflict",
    "unusual-frequency",
    "wrong-format",
]
CODES: tuple[Code, ...] = get_args(Code)

Bands = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Finding:
    """A doubt. `frequencies` has the ends in Hz of each band that it is about, if not about all."""

    code: Code
    text: str
    frequencies: Bands = ()

    def __str__(self) -> str:
        return self.text

    def within(self, place: str) -> "Finding":
        """Return the finding as that of a part of the whole, such as "Path 1,2"."""
        return replace(self, text=f"{place}: {self.text}")

    def to_json(self) -> dict[str, Any]:
        bands = [list(band) for band in self.frequencies]
        return {"code": self.code, "text": self.text, "frequencies": bands}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Finding":
        """Read a stored finding. A code that is missing, or not known, becomes "other"."""
        bands = tuple((float(low), float(high)) for low, high in data.get("frequencies", ()))
        return cls(data["code"] if data.get("code") in CODES else "other", str(data["text"]), bands)


@dataclass(frozen=True, eq=False, repr=False)
class WithFindings:
    """A result whose field `warnings` has the sentences of its `findings`."""

    _findings: tuple[Finding, ...] = field(default=(), kw_only=True, repr=False)

    if TYPE_CHECKING:

        @property
        def warnings(self) -> tuple[str, ...]: ...

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Each warning with its code and frequencies."""
        return self._findings_of(self.warnings)

    def _findings_of(self, sentences: Iterable[str]) -> tuple[Finding, ...]:
        # A user's program may set `warnings` itself, to sentences that have no code.
        known = {finding.text: finding for finding in self._findings}
        return tuple(known.get(text) or Finding("other", text) for text in sentences)


def texts(findings: Iterable[Finding]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(finding.text for finding in findings))


def warn(code: Code, text: str, frequencies: Bands = ()) -> None:
    announce([Finding(code, text, frequencies)])


def announce(findings: Iterable[Finding]) -> None:
    """Issue each as a `VnabenchWarning` that points at the caller's own code."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "vnabench":
        frame, level = frame.f_back, level + 1
    for finding in findings:
        warning = VnabenchWarning(finding.text)
        warning.finding = finding
        warnings.warn(warning, stacklevel=level)


@contextmanager
def redirected(receive: Callable[[Finding], object]) -> Iterator[None]:
    """Hand each finding to `receive` as it is issued. Other warnings pass as usual."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", VnabenchWarning)
        show = warnings.showwarning

        def sort(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
            if isinstance(message, VnabenchWarning):
                receive(message.finding or Finding("other", str(message)))
            else:
                show(message, category, *rest, **more)

        warnings.showwarning = sort
        yield


@contextmanager
def collected() -> Iterator[list[Finding]]:
    """Gather the findings that are issued inside, each once."""
    found: list[Finding] = []

    def add(finding: Finding) -> None:
        if finding not in found:
            found.append(finding)

    with redirected(add):
        yield found
