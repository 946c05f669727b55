"""What a run returns."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from vnabench.errors import InputError
from vnabench.network import Network
from vnabench.report import Check, LimitResult


@dataclass(frozen=True, eq=False)
class DeviceResult:
    """One device. `network` is None, and the verdict "error", if it could not be computed."""

    name: str
    network: Network | None
    #: "pass" or "fail"; "done" where nothing was tested.
    verdict: str
    limits: tuple[LimitResult, ...]
    checks: tuple[Check, ...]
    warnings: tuple[str, ...]
    #: The rms residual of each fit over the band.
    residuals: Mapping[str, float]
    #: Short statements, such as how the sign of S21 was settled.
    facts: Mapping[str, str]
    #: The "touchstone", "csv" and "report" files, as far as they were written.
    files: Mapping[str, Path]

    @property
    def passed(self) -> bool:
        return self.verdict in ("pass", "done")

    @property
    def tests(self) -> tuple[LimitResult | Check, ...]:
        """All that the verdict rests on. Each has a `name`, a `detail` and `passed`."""
        return (*self.checks, *self.limits)

    def to_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "verdict": self.verdict,
            "limits": [limit.to_json() for limit in self.limits],
            "checks": [asdict(check) for check in self.checks],
            "warnings": list(self.warnings),
            "residuals": dict(self.residuals),
            "facts": dict(self.facts),
            "files": {kind: str(path) for kind, path in self.files.items()},
        }


@dataclass(frozen=True, eq=False)
class RunResult:
    """A finished run. `devices` has one entry, or one for each serial number of a batch."""

    folder: Path
    simulated: bool
    devices: Mapping[str, DeviceResult]

    @property
    def network(self) -> Network:
        """The corrected device, if the run has only one."""
        (first, *others) = self.devices.values()
        if others or first.network is None:
            raise InputError("a batch has no single network; use .devices[serial].network")
        return first.network

    @property
    def passed(self) -> bool:
        """False if a limit, a verification or the drift check failed."""
        return all(device.passed for device in self.devices.values())

    @property
    def verdict(self) -> str:
        return next(iter(self.devices.values())).verdict if self.passed else "fail"

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(x for device in self.devices.values() for x in device.warnings))

    def to_json(self) -> dict[str, Any]:
        return {
            "folder": str(self.folder),
            "simulated": self.simulated,
            "verdict": self.verdict,
            "passed": self.passed,
            "warnings": list(self.warnings),
            "report": str(self.folder / "report.html"),
            "devices": [device.to_json() for device in self.devices.values()],
        }
