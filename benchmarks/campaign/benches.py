"""Small configurations that every driver can run, each with the device that it must find."""

from dataclasses import dataclass
from itertools import combinations, permutations
from pathlib import Path
from typing import Any

import numpy as np
import yaml

import vnabench as vb
from vnabench.drivers import driver_class

#: Inside the band of the smallest analyser.
F = np.linspace(600e6, 900e6, 11)
DELAY = 100e-12
#: The bench has no noise; the coarsest transfer has six digits.
TOLERANCE = 1e-4
#: The ports of the device, by procedure.
PORTS = {
    "one-port": 1,
    "two-port": 2,
    "multiport": 3,
    "sliding-short": 2,
    "multiport-sliding-short": 3,
}
_STAGE_OPTIONS = {
    "zaber": {"microstep_size": "0.047625 um"},
    "thorlabs-apt": {"counts_per_mm": 34304},
    "newport-esp301": {"referenced": True},
}


@dataclass(frozen=True)
class Bench:
    """A procedure, and the driver of each instrument that it uses."""

    procedure: str
    analyzer: str = "keysight-pna"
    stage: str | None = None
    switch: str | None = None

    def __str__(self) -> str:
        return ", ".join(filter(None, (self.procedure, self.analyzer, self.stage, self.switch)))

    @property
    def device(self) -> vb.Network:
        """A passive device, reciprocal only where the procedure needs that."""
        ports = PORTS[self.procedure]
        rng = np.random.default_rng(ports)
        s = rng.normal(size=(ports, ports)) + 1j * rng.normal(size=(ports, ports))
        if self.stage:
            # Transmissions of no phase but the delay's, which therefore settles their signs.
            s = np.where(np.eye(ports), s / 2, 1 + np.abs(s + s.T) / 4)
        s *= 0.9 / np.linalg.norm(s, 2)
        return vb.Network(F, s * np.exp(-2j * np.pi * F * DELAY)[:, None, None])

    def write(self, folder: Path) -> Path:
        """Write the configuration and the device, and return the configuration's path."""
        folder.mkdir(parents=True, exist_ok=True)
        dut = f"dut.s{self.device.ports}p"
        vb.write(self.device, folder / dut)
        config = {
            "sweep": {"start": "600 MHz", "stop": "900 MHz", "points": F.size},
            "line": "coax",
            "bench": self._instruments(),
            "calibration": self._calibration(),
            "procedure": self._procedure(),
            "simulate": {"dut": dut, "noise": 0},
        }
        (path := folder / "config.yaml").write_text(yaml.safe_dump(config), encoding="utf-8")
        return path

    @property
    def _one_path(self) -> bool:
        return driver_class("analyzer", self.analyzer).one_path

    def _instruments(self) -> dict[str, Any]:
        bench: dict[str, Any] = {"analyzer": {"driver": self.analyzer}}
        if self.stage:
            options = _STAGE_OPTIONS.get(self.stage, {})
            bench["stage"] = {
                "driver": self.stage,
                "travel": ["0 mm", "150 mm"],
                "options": options,
            }
        if self.switch:
            pairs = (permutations if self._one_path else combinations)((1, 2, 3), 2)
            paths = {f"{i},{j}": self._setting(i, j) for i, j in pairs}
            bench["switch"] = {"driver": self.switch, "paths": paths, "options": {"settle": 0}}
        return bench

    def _setting(self, first: int, second: int) -> dict[str, int]:
        if self.switch == "mini-circuits":
            return {"A": first, "B": second}
        closed = (100 + first, 104 + second)
        return {str(n): int(n in closed) for n in (101, 102, 103, 105, 106, 107)}

    def _calibration(self) -> dict[str, Any]:
        if self.stage or self.procedure == "one-port":
            return {"method": "one-port", "standards": ["open", "short", "load"]}
        method = "one-path" if self._one_path else "solt"
        return {"method": method, "standards": ["open", "short", "load", "thru"]}

    def _procedure(self) -> dict[str, Any]:
        procedure: dict[str, Any] = {"kind": self.procedure}
        if self.procedure.startswith("multiport"):
            procedure["ports"] = 3
        if self.stage:
            procedure["positions"] = {"start": "5 mm", "step": "35 mm", "count": 5}
        if self.procedure == "sliding-short":
            procedure["delay"] = "100 ps"
        if self.procedure == "multiport-sliding-short":
            procedure["delays"] = dict.fromkeys(["1,2", "1,3", "2,3"], "100 ps")
        return procedure


def reached_at(addresses: Any) -> dict[str, Any]:
    """Return the overrides that point a run at a served bench."""
    keys = {x: x if x in ("analyzer", "stage", "switch") else f"controls.{x}" for x in addresses}
    return {f"bench.{keys[name]}.address": address for name, address in addresses.items()}
