"""Refusing a bench that cannot carry a job out."""

from collections.abc import Mapping

from vnabench import drivers
from vnabench.drivers.registry import AUTO
from vnabench.errors import InputError, suggestion
from vnabench.findings import warn
from vnabench.procedures.job.instruments import (
    driver_options,
    drives_one_port,
    keeps_correction,
    ports_used,
    specs,
    switch_paths,
)
from vnabench.procedures.job.preparing import Job
from vnabench.procedures.plan.experiment import POWER, TIME
from vnabench.procedures.plan.method import Method
from vnabench.procedures.plan.plan import Plan


def check_bench(job: Job) -> None:
    """Refuse what shows without connecting."""
    blaming = job.document.blaming
    if job.plan.positions and job.plan.rig.axis is None:
        with blaming("bench"):
            raise InputError("the short needs a 'stage'; its driver is 'manual' for a micrometer")
    if job.plan.rig.axis is not None:
        with blaming("procedure", "positions"):
            job.plan.rig.axis.check(job.plan.positions)
    for kind, spec in specs(job).items():
        with blaming("bench", kind, "driver"):
            driver = None if spec.driver == AUTO else drivers.driver_class(kind, spec.driver)
        with blaming("bench", kind):
            drivers.check_options(kind, spec.driver, driver_options(spec))
            if driver is not None and issubclass(driver, drivers.Analyzer):
                refuse_unfit(job.plan, driver)
                driver.check_request(None, spec.options)
            if driver is not None and issubclass(driver, drivers.Switch):
                for setting in switch_paths(job).values():
                    driver.check_setting(setting)
        if driver is not None and issubclass(driver, drivers.Analyzer) and job.config.sweep:
            with blaming("sweep"):
                driver.check_request(job.config.sweep.settings(), spec.options)
            if job.plan.experiment.control(POWER) and not driver.has_power:
                with blaming("vary", POWER):
                    raise InputError(f"{driver.driver} cannot set its power in dBm")


def refuse_unfit(plan: Plan, driver: type[drivers.Analyzer], ports: int | None = None) -> None:
    highest = max(ports_used(plan))
    if ports is not None and highest > ports:
        raise InputError(f"the plan uses port {highest}, and the analyser has {ports}")
    partial = isinstance(plan.calibration, Method) and plan.calibration.partial
    response = partial or any(saved.method == "response" for saved in plan.saved.values())
    if driver.one_path and plan.rig.ports[0] != 1:
        raise InputError(f"{driver.driver} drives port 1 only; leave out 'ports'")
    if keeps_correction(plan):
        driver.require_correction()
    fit = plan.rig.one_path or response or drives_one_port(plan)
    if driver.one_path and not fit and len(ports_used(plan)) > 1:
        other = ", or the kind forward" * keeps_correction(plan)
        raise InputError(
            f"{driver.driver} drives port 1 only; use the calibration method one-path{other}"
        )
    if not driver.has_switch_terms and any(x.switch_terms for x in plan.calibrating):
        raise InputError(
            f"{driver.driver} cannot measure switch terms, which this calibration needs; use solt, "
            "or name a solt run in 'switch_terms_from'"
        )


def refuse_unserved(job: Job, functions: Mapping[str, object], *, rehearsal: bool) -> None:
    """Refuse a name under `vary` that nothing sets. A rehearsal needs it only to be declared."""
    declared = job.config.bench.controls if job.config.bench else {}
    for name, function in functions.items():
        spec = declared.get(name)
        if not callable(function):
            raise InputError(f"controls['{name}'] must be a function that takes a number")
        if name in (POWER, TIME) or (spec is not None and (spec.is_instrument or spec.manual)):
            raise InputError(f"'{name}' is set in another way, and takes no function")
    for control in job.plan.experiment.varied:
        spec = declared.get(name := control.name)
        if name in (POWER, TIME, *functions):
            continue
        with job.document.blaming("vary", name):
            if spec is None:
                hint = suggestion(name, [POWER, TIME, *declared, *functions])
                raise InputError(
                    f"'{name}' is neither under 'bench.controls' nor a function given to "
                    f"vb.run(..., controls=); {hint}"
                )
            if not (spec.is_instrument or spec.manual or rehearsal):
                raise InputError(
                    f"nothing sets '{name}'; give it a 'set' command or 'manual: true', or pass "
                    "its function to vb.run or vb.resume in 'controls'"
                )
    for name in functions.keys() - job.plan.experiment.units.keys() - declared.keys():
        warn("control-unused", f"'{name}' is not under 'vary', so its function is not called.")
