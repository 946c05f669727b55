"""Connect to an instrument by its driver's name, or by its own answer."""

from typing import TYPE_CHECKING, Any, cast

from vnabench.drivers.claim import Claim
from vnabench.drivers.identification import PROBE_TIMEOUT, identify
from vnabench.drivers.instrument import Instrument
from vnabench.drivers.options import duration
from vnabench.drivers.registry import AUTO, check_options, driver_class
from vnabench.errors import InputError

if TYPE_CHECKING:
    from vnabench.drivers.analyzers.base import Analyzer
    from vnabench.drivers.stages.base import Stage
    from vnabench.drivers.switches.base import Switch


def open_analyzer(driver: str, address: str, **options: Any) -> "Analyzer":
    """Connect to an analyser; `driver` may be "auto"."""
    return cast("Analyzer", _open("analyzer", driver, address, options))


def open_stage(driver: str, address: str | None = None, **options: Any) -> "Stage":
    """Connect to a stage; `driver` may be "auto". It moves only if given `travel` or `axis`."""
    return cast("Stage", _open("stage", driver, address, options))


def open_switch(driver: str, address: str, **options: Any) -> "Switch":
    """Connect to a switch; `driver` may be "auto"."""
    return cast("Switch", _open("switch", driver, address, options))


def _open(kind: str, driver: str, address: Any, options: dict[str, Any]) -> Instrument:
    check_options(kind, driver, options)
    if driver != AUTO:
        return driver_class(kind, driver)(address, **options)
    settings: dict[str, Any] = {k: options.get(k) for k in ("visa_library", "traffic", "baud_rate")}
    # A long time-out is meant for slow work, not for each question that goes unanswered.
    timeout = min(duration(options.get("timeout") or PROBE_TIMEOUT, "timeout"), PROBE_TIMEOUT)
    with Claim(address, settings["visa_library"]):
        found, driver, identity = identify(address, timeout=timeout, **settings)
        if found != kind:
            raise InputError(
                f"{address} is given for the {kind}, but the {found} {identity} answers"
            )
        return _open(kind, driver, address, options)
