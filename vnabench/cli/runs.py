"""The commands that start, continue and recompute a run."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from vnabench.cli.arguments import paths, refuse_unfit
from vnabench.cli.console import FAILED, say, show, show_json
from vnabench.cli.progress import Progress
from vnabench.cli.samples import network_json
from vnabench.cli.summary import run_lines
from vnabench.errors import VnabenchWarning
from vnabench.formats.atomic import make_folder
from vnabench.procedures.api import measuring, reprocessing
from vnabench.procedures.api.judging import judge_files
from vnabench.procedures.api.tuning import explain_resuming
from vnabench.procedures.config.starters import DEMO
from vnabench.procedures.export.suites import write_result_junit
from vnabench.procedures.plan.events import Notice
from vnabench.procedures.plan.results import RunResult


def demo(out: Path | None, as_json: bool, live: bool = False) -> int:
    code = run(DEMO, True, out, yes=True, overrides=[], junit=None, as_json=as_json, live=live)
    say("\nOpen the report in a browser. To start on your own bench: vnabench init waveguide")
    return code


def run(
    config: Path,
    simulate: bool,
    out: Path | None,
    yes: bool,
    overrides: list[str],
    junit: Path | None,
    as_json: bool,
    calibrate_only: bool = False,
    live: bool = False,
) -> int:
    work = partial(
        measuring.run,
        config,
        simulate,
        out,
        yes=yes,
        overrides=overrides,
        calibrate_only=calibrate_only,
    )
    return _conclude(partial(_attended, work, live=live), junit, as_json)


def tune(
    config: Path, simulate: bool, out: Path | None, yes: bool, overrides: list[str], as_json: bool
) -> int:
    from vnabench.live import tuning

    work = partial(
        tuning.tune, config, simulate, out, yes=yes, overrides=overrides, on_event=Progress()
    )
    if (result := _quietly(work)).devices:
        return _present(result, as_json)
    failed = [f"FAIL {x.name}: {x.detail}" for x in result.checks if not x.passed]
    kept = [f"Calibration: {file}" for file in sorted(result.folder.glob("calib*.vbcal"))]
    show_json(result.to_json()) if as_json else show(["", "No sweep was saved.", *failed, *kept])
    return 0 if result.passed else FAILED


def resume(
    folder: Path,
    yes: bool,
    repeat: list[str],
    overrides: list[str],
    junit: Path | None,
    as_json: bool,
    live: bool = False,
) -> int:
    work = partial(measuring.resume, folder, yes=yes, overrides=overrides, repeat=repeat)
    return _conclude(partial(_attended, work, explain_resuming(folder), live=live), junit, as_json)


def reprocess(folder: Path, overrides: list[str], junit: Path | None, as_json: bool) -> int:
    return _conclude(partial(reprocessing.reprocess, folder, overrides), junit, as_json)


def test(
    config: Path,
    files: list[str],
    out: Path | None,
    overrides: list[str],
    junit: Path | None,
    as_json: bool,
) -> int:
    work = partial(judge_files, config, paths(files), out, overrides=overrides)
    return _conclude(work, junit, as_json)


def _attended(
    work: Callable[..., RunResult], notices: Sequence[Notice] = (), *, live: bool
) -> RunResult:
    progress = Progress()
    if not live:
        for notice in notices:
            progress(notice)
        return work(on_event=progress)
    from vnabench.live.page import LivePage

    with LivePage(on_event=progress) as page:
        for notice in notices:
            page.notify(notice)
        return work(frontend=page)


def _quietly(work: Callable[[], RunResult]) -> RunResult:
    with warnings.catch_warnings():
        # The summary lists them.
        warnings.simplefilter("ignore", VnabenchWarning)
        return work()


def _conclude(work: Callable[[], RunResult], junit: Path | None, as_json: bool) -> int:
    if junit is not None:
        refuse_unfit(junit, ".xml")
    result = _quietly(work)
    if junit is not None:
        make_folder(junit.parent)
        write_result_junit(result, junit)
    return _present(result, as_json)


def _present(result: RunResult, as_json: bool) -> int:
    if as_json:
        data = result.to_json()
        for entry, device in zip(data["devices"], result.devices.values(), strict=True):
            entry["network"] = device.network and network_json(device.network)
        show_json(data)
    else:
        show(run_lines(result))
    return 0 if result.passed else FAILED
