"""What a run returns."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from vnabench.analysis.limits import LimitResult
from vnabench.analysis.measuring import MetricResult
from vnabench.analysis.wording import json_number
from vnabench.errors import InputError
from vnabench.findings import Finding, texts
from vnabench.network import Network
from vnabench.report.content import Check, Test
from vnabench.report.text import distinct

if TYPE_CHECKING:
    import pandas as pd

#: The label of the fact that names the sources of error which a result's intervals leave out.
OMITTED = "Not in the intervals"


@dataclass(frozen=True, eq=False)
class DeviceResult:
    """One device. It has no `network` if its verdict is "error" or "skipped".

    Under `vary` its `states` have the networks, and its `limits` are those of the worst states.
    """

    name: str
    network: Network | None
    #: "pass" or "fail"; "done" where nothing was tested; "incomplete" if states are missing.
    verdict: str
    limits: tuple[LimitResult, ...] = ()
    checks: tuple[Check, ...] = ()
    findings: tuple[Finding, ...] = ()
    #: The rms residual of each fit over the band.
    residuals: Mapping[str, float] = field(default_factory=dict)
    #: Short statements, such as how the sign of S21 was settled.
    facts: Mapping[str, str] = field(default_factory=dict)
    #: The "touchstone", "csv" and "report" files, as far as they were written.
    files: Mapping[str, Path] = field(default_factory=dict)
    #: If this is a retest, the tests before it, oldest first.
    earlier: tuple["DeviceResult", ...] = ()
    #: The network before the steps of `process`, if there are any.
    unprocessed: Network | None = None
    metrics: Mapping[str, MetricResult] = field(default_factory=dict)
    #: What was varied, and what the sensors read, by name.
    values: Mapping[str, float] = field(default_factory=dict)
    #: Under `vary`, a result for each state. The device then has no network of its own.
    states: tuple["DeviceResult", ...] = ()

    @property
    def passed(self) -> bool:
        return self.verdict in ("pass", "done")

    @property
    def warnings(self) -> tuple[str, ...]:
        return texts(self.findings)

    @property
    def tests(self) -> tuple[Test, ...]:
        """All that the verdict rests on. Each has a `name`, a `detail` and `passed`."""
        bounded = (each for each in self.metrics.values() if each.metric.bounded)
        return (*self.checks, *self.limits, *bounded)

    @property
    def outcomes(self) -> tuple[Test, ...]:
        """The tests, and the metrics that have no bounds."""
        return (*self.checks, *self.limits, *self.metrics.values())

    def to_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "verdict": self.verdict,
            "metrics": {name: each.to_json() for name, each in self.metrics.items()},
            "limits": [limit.to_json() for limit in self.limits],
            "checks": [asdict(check) for check in self.checks],
            "warnings": list(self.warnings),
            "findings": [finding.to_json() for finding in self.findings],
            "residuals": dict(self.residuals),
            "facts": dict(self.facts),
            "files": {kind: str(path) for kind, path in self.files.items()},
            "values": {name: json_number(value) for name, value in self.values.items()},
            "states": [state.to_json() for state in self.states],
            "earlier": [test.to_json() for test in self.earlier],
        }


@dataclass(frozen=True, eq=False)
class RunResult:
    """A run, as far as it got. `devices` has one entry, or one for each serial number."""

    folder: Path
    simulated: bool
    devices: Mapping[str, DeviceResult]
    #: "calibrated" is the end of a run that was only to calibrate.
    state: Literal["finished", "calibrated", "unfinished"] = "finished"
    #: The verifications and the drift check, which each device repeats.
    checks: tuple[Check, ...] = ()
    #: The findings that belong to no device.
    own_findings: tuple[Finding, ...] = ()
    batch: bool = False

    @property
    def network(self) -> Network:
        """The corrected device, if the run has only one."""
        if not self.devices:
            raise InputError("the run has measured no device; 'vnabench resume' goes on with it")
        (first, *others) = self.devices.values()
        if first.states:
            raise InputError("each state has its own network; use .devices[name].states[k].network")
        if others or first.network is None:
            raise InputError("a batch has no single network; use .devices[serial].network")
        return first.network

    @property
    def tested(self) -> list[DeviceResult]:
        """The devices that were not skipped."""
        return [device for device in self.devices.values() if device.verdict != "skipped"]

    @property
    def passed(self) -> bool:
        """False if a limit or check failed, the drift is unchecked, or nothing was measured."""
        measured = bool(self.tested) or self.state == "calibrated"
        verified = all(check.passed for check in self.checks)
        verified &= all(finding.code != "drift-unchecked" for finding in self.findings)
        return measured and verified and all(device.passed for device in self.tested)

    @property
    def has_failed(self) -> bool:
        """Whether it would not pass even if it were finished."""
        failed = (x for x in self.tested if not x.passed and x.verdict != "incomplete")
        return any(failed) or not all(check.passed for check in self.checks)

    @property
    def rows(self) -> list[tuple[str, DeviceResult]]:
        """Each device, or under `vary` each of its states, after the device's name."""
        return [(name, x) for name, each in self.devices.items() for x in each.states or [each]]

    @property
    def verdict(self) -> str:
        if not self.passed:
            return "fail"
        return "pass" if self.checks or any(x.verdict == "pass" for x in self.tested) else "done"

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Those of the run and of all its devices, each once."""
        of_devices = (x for device in self.devices.values() for x in device.findings)
        return tuple(dict.fromkeys([*self.own_findings, *of_devices]))

    @property
    def warnings(self) -> tuple[str, ...]:
        return texts(self.findings)

    def table(self, *, margins: bool = False) -> "pd.DataFrame":
        """Return a row for each device and state: serial, verdict, values, metrics, and margins."""
        import pandas as pd

        rows: list[dict[str, object]] = []
        for serial, device in self.rows:
            limits = device.limits if margins else ()
            names = distinct(f"{limit.name} margin" for limit in limits)
            found = dict(zip(names, (limit.margin for limit in limits), strict=True))
            values = {**device.values, **{name: x.value for name, x in device.metrics.items()}}
            rows.append({"serial": serial, "verdict": device.verdict, **values, **found})
        return pd.DataFrame(rows, columns=None if rows else ["serial", "verdict"])

    def to_json(self) -> dict[str, Any]:
        return {
            "folder": str(self.folder),
            "simulated": self.simulated,
            "state": self.state,
            "verdict": self.verdict,
            "passed": self.passed,
            "checks": [asdict(check) for check in self.checks],
            "warnings": list(self.warnings),
            "findings": [finding.to_json() for finding in self.findings],
            "report": str(self.folder / "report.html"),
            "devices": [device.to_json() for device in self.devices.values()],
        }


def shared_omissions(results: Iterable[DeviceResult]) -> dict[str, str]:
    """A table's digits follow its intervals, so it too must say what those leave out."""
    said = dict.fromkeys(x.facts[OMITTED] for x in results if OMITTED in x.facts)
    return {OMITTED: ". ".join(said)} if said else {}
