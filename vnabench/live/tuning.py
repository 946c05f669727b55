"""Tuning, on the live page."""

from vnabench.formats.text import FilePath
from vnabench.live.page import LivePage
from vnabench.procedures.api import tuning
from vnabench.procedures.config.document import Configuration, Overrides
from vnabench.procedures.plan.events import Listener
from vnabench.procedures.plan.results import RunResult


def tune(
    config: Configuration,
    simulate: bool = False,
    out: FilePath | None = None,
    *,
    yes: bool = False,
    overrides: Overrides = (),
    on_event: Listener | None = None,
    browser: bool = True,
) -> RunResult:
    """Calibrate, then sweep on the live page until stopped. The devices are the saved sweeps.

    The arguments are those of `run` and of `LivePage`.
    """
    with LivePage(on_event, browser=browser) as page:
        return tuning.tune(config, simulate, out, frontend=page, yes=yes, overrides=overrides)
