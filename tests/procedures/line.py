"""A production line of 10 dB pads on the simulator, with an operator whose answers are listed."""

import csv
from pathlib import Path

import vnabench as vb
from vnabench.procedures import DeviceDone, Notice, SweepTaken

STANDARDS = [""] * 7


def pad(db):
    return {"element": "attenuator", "attenuation": f"{db} dB"}


def pads(batch, **sections):
    """The device B is 1 dB out."""
    known = batch.get("scan") or "B" in batch["serials"]
    return {
        "name": "pads",
        "sweep": {"start": "1 GHz", "stop": "2 GHz", "points": 5},
        "bench": {"analyzer": {"driver": "keysight-pna"}},
        "calibration": {"method": "solt", "standards": ["open", "short", "load", "thru"]},
        "procedure": {"kind": "two-port"},
        "limits": [{"name": "loss", "parameter": "S21", "lower": "-10.3 dB", "upper": "-9.7 dB"}],
        "batch": batch,
        "simulate": {"dut": pad(10), "devices": {"B": pad(11)} if known else {}, "prompts": True},
        **sections,
    }


class Line:
    """An answer may be a function, which is called at its prompt and returns the answer."""

    def __init__(self, folder):
        self.folder = Path(folder)

    def run(self, config, *answers, **options):
        return vb.run(config, True, self.folder, **self._attended(answers), **options)

    def resume(self, *answers, **options):
        return vb.resume(self.folder, **self._attended(answers), **options)

    def summary(self):
        with (self.folder / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
            return {row["serial"]: row for row in csv.DictReader(file)}

    def verdicts(self):
        return {serial: row["verdict"] for serial, row in self.summary().items()}

    def contents(self):
        files = (x for x in self.folder.rglob("*") if x.is_file() and x.name != ".lock")
        return {file.relative_to(self.folder).as_posix(): file.read_bytes() for file in files}

    @property
    def notices(self):
        texts = [event.text for event in self.events if isinstance(event, Notice)]
        return [text for text in texts if "correction is off" not in text]

    @property
    def swept(self):
        return [event.name for event in self.events if isinstance(event, SweepTaken)]

    @property
    def told(self):
        return [(x.device.name, x.device.verdict) for x in self.events if isinstance(x, DeviceDone)]

    def _attended(self, answers):
        left, self.prompts, self.events = list(answers), [], []

        def ask(text):
            self.prompts.append(text)
            answer = left.pop(0)
            return answer() if callable(answer) else answer

        return {"ask": ask, "on_event": self.events.append}


def verdicts(result):
    return {serial: device.verdict for serial, device in result.devices.items()}


def codes(holder):
    return [finding.code for finding in holder.findings]
