"""Batches of devices that all differ, and what the operator means to do with each."""

import random
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

import vnabench as vb
from benchmarks.campaign.benches import Bench

#: A device is its bench's own, scaled. The limit fails those that are scaled by more than this.
_LARGEST_GOOD = 0.725
_SCALES = [x / 20 for x in range(10, 20)]
_SERIALS = ["A1", "A2", "007", "B 4", "lot/5"]

Intent = Literal["measure", "skip", "skip once", "overload", "overload once", "end"]


@dataclass(frozen=True)
class Visit:
    """A device on its way to the bench. One that comes again has been reworked."""

    serial: str
    scale: float
    intent: Intent = "measure"
    #: The operator first answers `r` at the prompt that follows this device.
    goes_back: bool = False

    @property
    def name(self) -> str:
        """What the simulator knows it by."""
        return f"scaled {self.scale}"

    @property
    def verdict(self) -> str:
        return "pass" if self.scale < _LARGEST_GOOD else "fail"


@dataclass(frozen=True)
class Batch:
    source: Literal["list", "file", "scanner"]
    visits: tuple[Visit, ...]
    calibrate_first: bool = False
    #: For `resume --repeat` once the run has finished: a serial number, or "*" for a standard.
    repeat: str | None = None

    def write(self, bench: Bench, folder: Path) -> tuple[dict[str, Any], dict[str, Any]]:
        """Write the batch's files. Return the overrides of the run, and those of its bench."""
        device, files = bench.device, {}
        for number, visit in enumerate(self.visits):
            files[visit.name] = f"dut-{number}.s{device.ports}p"
            vb.write(device.replace(s=device.s * visit.scale), folder / files[visit.name])
        serials = [visit.serial for visit in self.visits]
        (folder / "serials.txt").write_text("\n".join(["serial", *serials]), encoding="utf-8")
        scan = {"scan": True}
        batch = {"list": {"serials": serials}, "file": {"serials": "serials.txt"}, "scanner": scan}
        upper = 20 * np.log10(abs(device.s[0, 0, 0]) * _LARGEST_GOOD)
        limits = [{"parameter": "S11", "upper": f"{upper:.4f} dB"}]
        run = {"batch": batch[self.source], "limits": limits}
        return run, {"batch": scan, "simulate.devices": files}


def some_batch(rng: random.Random) -> Batch:
    source, count = rng.choice(["list", "file", "scanner", "scanner"]), rng.randint(2, 4)
    scans = source == "scanner"
    serials = (
        rng.choices(rng.sample(_SERIALS, 2), k=count) if scans else rng.sample(_SERIALS, count)
    )
    intents = [*["measure"] * 5, "skip", "skip once", "overload", "overload once", "end"]
    visits = []
    for serial, scale in zip(serials, rng.sample(_SCALES, count), strict=True):
        intent = rng.choice(intents)
        visits.append(Visit(serial, scale, intent, intent == "skip once" or rng.random() < 0.2))
    repeat = rng.choice([None, None, serials[0], serials[0] if scans else serials[-1], "*"])
    return Batch(source, tuple(visits), rng.random() < 0.3, repeat)
