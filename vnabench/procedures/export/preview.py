"""A quick look at sweeps that have no result yet. Nothing here is written or kept."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from vnabench.errors import InputError
from vnabench.findings import Finding, collected
from vnabench.network import Network
from vnabench.procedures.export import verdicts
from vnabench.procedures.export.assessment import Measured, assess, without_result
from vnabench.procedures.export.ledger import Ledger
from vnabench.procedures.plan.acquisition import Acquisition, Taken
from vnabench.procedures.plan.plan import Plan, Unit
from vnabench.procedures.plan.results import DeviceResult
from vnabench.procedures.reduce.reduction import no_result, reduce_device


def takes_one_sweep(plan: Plan) -> bool:
    """Tell whether one sweep, with its repeats, is all that a device's result needs."""
    return len(plan.procedure.plan(plan.rig)) == 1


def correct_sweep(ledger: Ledger, sweep: Acquisition, raw: Network) -> Network | None:
    """Return a sweep corrected, without its uncertainty; None if it cannot be on its own."""
    plan, progress = ledger.job.plan, ledger.progress
    needs_reverse = plan.rig.one_path and len(sweep.ports) > 1 and not sweep.forward
    is_standard = any(sweep.name == x.name for x in progress.calibrating)
    if needs_reverse or is_standard or progress.to_take(progress.calibrating):
        return None
    taken = dict.fromkeys(plan.repeat_names(sweep.name), Taken(raw))
    try:
        with collected():
            return ledger.calibrate().study.including(taken, plain=True).corrected(sweep)
    except InputError:
        return None  # the run itself tells why


def judge_sweeps(
    ledger: Ledger, sweeps: Mapping[str, Taken], heard: Sequence[Finding] = ()
) -> DeviceResult:
    """Judge the sweeps of a device as the run would, but without intervals that decide nothing."""
    job, calibrated, simulated = ledger.job, ledger.calibrate(), ledger.folder.simulated
    wanted, plan = job.specification, job.plan
    guarded = any(x.guarded for x in wanted.limits) or any(x.guarded for x in wanted.metrics)
    try:
        if guarded or wanted.accepted is not None:
            lasting = [*wanted.cautions, *ledger.folder.roster.heard.get("", ())]
            known = verdicts.Circumstances([*lasting, *heard])
            reduced = reduce_device(calibrated, Unit(), sweeps)
            result = verdicts.judge(job.name, reduced, known, job, ledger.folder.record).result
            return replace(result, unprocessed=None)
        with collected() as found:
            study = calibrated.study.including(sweeps, plain=True)
            network = plan.procedure.reduce(study.data(Unit())).network
        checks = verdicts.as_checks(calibrated.verifications)
        about = simulated, plan.rig.line, [*heard, *found]
        return assess(Measured(job.name, network, *about, {}, checks=checks), wanted).result
    except InputError as error:
        return without_result(job.name, [no_result(error)]).result
