"""Refusing to resume on a scale that the stage's controller has forgotten."""

from vnabench.errors import InstrumentError
from vnabench.procedures.acquire.bench import BenchStation
from vnabench.procedures.job.instruments import is_vouched_for, may_home
from vnabench.procedures.plan.acquisition import STAGE
from vnabench.procedures.store.progress import Progress


def refuse_lost_scale(station: object, progress: Progress) -> None:
    """`referenced` speaks of where the stage stood before the run, and not of where it stopped."""
    if not isinstance(station, BenchStation) or (stage := station.stage) is None:
        return
    if station.access.simulated or not is_vouched_for(station.job) or not _may_have_moved(progress):
        return
    if stage.counts_from_restart and not (may_home(station.job) and stage.needs_homing):
        raise InstrumentError(
            f"the run cannot go on: the stage's controller ({stage.driver}) reads zero, as after a "
            "restart, so 'referenced: true' no longer holds. If its scale came from homing, home "
            "it at the controller and resume; else put the stage back where its scale starts, "
            "and start a new run"
        )


def _may_have_moved(progress: Progress) -> bool:
    """A move follows the connection for its sweep, and may have ended without that sweep."""
    moving = {sweep.name for sweep in progress.planned() if STAGE in sweep.state}
    return any(
        "asked" in entry or (entry["event"] == "connected" and entry.get("sweep") in moving)
        for entry in progress.folder.entries
    )
