"""The instruments of a run: checked against the plan, connected, and put back afterwards."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from vnabench import drivers
from vnabench.drivers.registry import AUTO
from vnabench.errors import InputError
from vnabench.network import Network
from vnabench.procedures.config.bench import BenchSpec, InstrumentSpec
from vnabench.procedures.job import Job
from vnabench.procedures.steps import Reading, Route

SIMULATED = "Simulated data: no instrument measured this."


def specs(job: Job) -> dict[str, InstrumentSpec]:
    """Return the instruments that the plan uses, by kind."""
    bench = cast(BenchSpec, job.config.bench)
    used = {
        "analyzer": bench.analyzer,
        "stage": job.positions and bench.stage,
        "switch": bench.switch,
    }
    return {kind: spec for kind, spec in used.items() if isinstance(spec, InstrumentSpec)}


def is_manual(job: Job) -> bool:
    stage = specs(job).get("stage") if job.config.bench else None
    return stage is not None and stage.driver == "manual"


def check(job: Job) -> None:
    """Refuse a bench that cannot carry the plan out, as far as that shows without connecting."""
    bench, blaming = cast(BenchSpec, job.config.bench), job.document.blaming
    if job.positions and job.rig.axis is None:
        with blaming("bench"):
            raise InputError("the short needs a 'stage'; its driver is 'manual' for a micrometer")
    if job.rig.axis is not None:
        with blaming("procedure", "positions"):
            job.rig.axis.check(job.positions)
    for kind, spec in specs(job).items():
        with blaming("bench", kind, "driver"):
            driver = None if spec.driver == AUTO else drivers.driver_class(kind, spec.driver)
        with blaming("bench", kind):
            drivers.check_options(kind, spec.driver, _options(spec))
            if driver is not None and issubclass(driver, drivers.Analyzer):
                _refuse_unfit(job, driver)
            if driver is not None and issubclass(driver, drivers.Switch) and bench.switch:
                for setting in bench.switch.paths.values():
                    driver.check_setting(setting)


def addresses(job: Job, earlier: Mapping[str, Any]) -> dict[str, str]:
    """Return each instrument's address. Those of `earlier` records stand in for unset variables."""
    found = {}
    for kind, spec in specs(job).items():
        with job.document.blaming("bench", kind, "address"):
            if spec.driver != "manual":
                found[kind] = _expanded(spec.address, earlier.get(kind, {}).get("address"))
    return found


@dataclass
class BenchStation:
    """The connected instruments."""

    job: Job
    analyzer: drivers.Analyzer
    stage: drivers.Stage | None
    switch: drivers.Switch | None
    records: dict[str, Any]
    simulated: bool
    manual: bool

    def make_ready(self) -> None:
        """Home the stage, if the configuration asks for that and it is not homed."""
        if self.stage is not None and not self.stage.homed and may_home(self.job):
            self.stage.home()

    def select(self, route: Route) -> None:
        paths = cast(Any, self.job.config.bench).switch.paths
        cast(drivers.Switch, self.switch).select(paths[route])

    def move(self, position: float) -> float:
        return cast(drivers.Stage, self.stage).move_to(position)

    def sweep(self, reading: Reading) -> Network:
        ports = [self.job.rig.ports[port - 1] for port in reading.ports]
        comments = [SIMULATED] * self.simulated + [f"Raw sweep. {reading.setup.instruction}."]
        if not reading.switch_terms:
            return self.analyzer.sweep(ports).replace(comments=comments)
        forward, reverse = self.analyzer.switch_terms(ports)
        both = np.zeros((forward.f.size, 2, 2), np.complex128)
        both[:, 1, 0], both[:, 0, 1] = forward.s[:, 0, 0], reverse.s[:, 0, 0]
        comments.append("Switch terms: S21 is forward, and S12 is reverse.")
        return Network(forward.f, both, comments=comments)


@contextmanager
def connected(
    job: Job,
    where: Mapping[str, str],
    *,
    simulated: bool,
    prompt: Callable[[str, float], str],
    traffic: Callable[[str], None] | None,
    inherited: Mapping[str, str],
) -> Iterator[BenchStation]:
    """Connect and set the sweep up. Nothing moves.

    `inherited` is the analyser as a killed process found it, which is put back on closing.
    """
    bench, used = cast(BenchSpec, job.config.bench), specs(job)

    def options(kind: str) -> dict[str, Any]:
        library = bench.visa_library if kind in where and not simulated else None
        return {**_options(used[kind]), "traffic": traffic} | (
            {"visa_library": library} if library else {}
        )

    with ExitStack() as stack:
        analyzer = drivers.open_analyzer(
            used["analyzer"].driver, where["analyzer"], **options("analyzer")
        )
        stack.enter_context(analyzer)
        _refuse_unfit(job, type(analyzer), analyzer.ports)
        analyzer.inherit_state(inherited)
        assert job.config.sweep is not None
        with job.document.blaming("sweep"):
            analyzer.configure(job.config.sweep.settings())
        stage = switch = None
        if "stage" in used and job.rig.axis is not None:
            hands = {"prompt": prompt} if is_manual(job) else {}
            axis = job.rig.axis.for_positions(job.positions)
            stage = drivers.open_stage(
                used["stage"].driver, where.get("stage"), axis=axis, **hands, **options("stage")
            )
            stack.enter_context(stage)
            if not may_home(job):
                stage.require_homed()
        if "switch" in used:
            switch = drivers.open_switch(
                used["switch"].driver, where["switch"], **options("switch")
            )
            stack.enter_context(switch)
        opened = {"analyzer": analyzer, "stage": stage, "switch": switch}
        records = {
            kind: {"address": None if simulated else where.get(kind), **instrument.snapshot()}
            for kind, instrument in opened.items()
            if instrument is not None
        }
        records["analyzer"]["test_ports"] = _ports_used(job)
        yield BenchStation(job, analyzer, stage, switch, records, simulated, is_manual(job))


def refuse_changed(
    before: Mapping[str, Any], now: Mapping[str, Any], keys: tuple[str, ...]
) -> None:
    """Refuse instruments whose records differ from earlier ones in these keys."""
    for kind, record in before.items():
        for key in keys:
            old, new = record.get(key), now.get(kind, record).get(key)
            if old == new:
                continue
            if isinstance(old, dict) and isinstance(new, dict):
                part = next(name for name in {**old, **new} if old.get(name) != new.get(name))
                key, old, new = part, old.get(part), new.get(part)
            raise InputError(f"the {kind}'s {key.replace('_', ' ')} was {old} and is now {new}")


def _options(spec: InstrumentSpec) -> dict[str, Any]:
    return {**spec.options, **({} if spec.timeout is None else {"timeout": spec.timeout})}


def may_home(job: Job) -> bool:
    return bool(job.config.bench and job.config.bench.stage and job.config.bench.stage.home)


def _ports_used(job: Job) -> list[int]:
    return list(job.rig.ports[: max(len(reading.ports) for reading in job.plan)])


def _refuse_unfit(job: Job, driver: type[drivers.Analyzer], ports: int | None = None) -> None:
    plan = job.plan
    highest = max(_ports_used(job))
    if ports is not None and highest > ports:
        raise InputError(f"the plan uses port {highest}, and the analyser has {ports}")
    spec = job.config.calibration
    response = spec is not None and spec.method == "response"
    if driver.one_path and not (job.rig.one_path or response) and len(plan[-1].ports) > 1:
        raise InputError(f"{driver.driver} drives port 1 only; use the calibration method one-path")
    if not driver.has_switch_terms and any(reading.switch_terms for reading in plan):
        raise InputError(
            f"{driver.driver} cannot measure switch terms, which this calibration needs; use solt"
        )


def _expanded(address: str | None, earlier: str | None) -> str:
    if address is None:
        raise InputError("the VISA address is missing; give it, or run with --simulate")
    variable = re.compile(r"\$\{(\w+)\}")
    if unset := [name for name in variable.findall(address) if not os.environ.get(name)]:
        if earlier:
            return earlier
        raise InputError(
            f"the environment variable {unset[0]} is not set; "
            "set it to the VISA address, or run with --simulate"
        )
    return variable.sub(lambda match: os.environ[match[1]], address)
