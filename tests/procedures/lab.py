"""A served bench that runs take for a real one, and an operator who can be told what to type."""

import json
from contextlib import contextmanager

import numpy as np

import vnabench as vb
from benchmarks.campaign.benches import Bench, reached_at
from benchmarks.campaign.trial import TOLERANCE
from vnabench.procedures.events import Notice, SweepTaken

ONE_PORT = Bench("one-port")
TWO_PORT = Bench("two-port")
MOTOR = Bench("sliding-short", stage="newport-smc100")
MANUAL = Bench("sliding-short", stage="manual")
SWITCHED = Bench("multiport", switch="mini-circuits")
STANDARDS = ["port1-open", "port1-short", "port1-load"]
POSITIONS = [f"position-0{number}" for number in range(1, 6)]


class Lab:
    """`prompts`, `sweeps` and `notices` are those of the latest `run` or `resume`."""

    def __init__(self, bench, config, served):
        self.bench, self.config, self.served = bench, config, served
        self.folder = config.parent / "run"
        self.addresses = reached_at(served.addresses)
        self.found = self.analyzer_state()

    def run(self, overrides=None, **options):
        changes = self.addresses | (overrides or {})
        return vb.run(self.config, out=self.folder, overrides=changes, **self._attended(**options))

    def resume(self, **options):
        return vb.resume(self.folder, **self._attended(**options))

    def stop_after(self, count, overrides=None):
        """Run, and press Ctrl-C once so many sweeps are taken."""
        try:
            self.run(overrides, stop_after=count)
        except KeyboardInterrupt as interrupt:
            return interrupt
        raise AssertionError("the run was not interrupted")

    def words(self):
        """Return the command line of a run."""
        changes = (word for item in self.addresses.items() for word in ("--set", "=".join(item)))
        return ["run", str(self.config), "--out", str(self.folder), *changes]

    def is_right(self, result):
        return np.abs(result.network.s - self.bench.device.s).max() < TOLERANCE

    def analyzer_state(self):
        with (twin := self.served.twins["analyzer"]).lock:
            return twin.visible_state()

    def raw(self):
        return {file.stem: file.read_bytes() for file in self.folder.glob("raw/*.s*p")}

    def record(self):
        return json.loads((self.folder / "run.json").read_text(encoding="utf-8"))

    def _attended(self, typed=None, stop_after=None, **options):
        """`typed` has answers by the prompt's number, from 1; there the operator does nothing."""
        self.prompts, self.sweeps, self.notices = [], [], []

        def ask(text):
            self.prompts.append(text)
            answer = (typed or {}).get(len(self.prompts))
            return self.served.obey(text) if answer is None else answer

        def listen(event):
            if isinstance(event, Notice) and "correction is off" not in event.text:
                self.notices.append(event.text)
            if isinstance(event, SweepTaken):
                self.sweeps.append(event.name)
                if len(self.sweeps) == stop_after:
                    raise KeyboardInterrupt

        return {"yes": True, "ask": ask, "on_event": listen, **options}


@contextmanager
def opened(folder, bench, overrides=()):
    config = bench.write(folder)
    with vb.simulate(config, overrides) as served:
        yield Lab(bench, config, served)
