"""A run's results in a few lines."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from vnabench.cli.console import table
from vnabench.cli.samples import network_lines
from vnabench.network import Network

if TYPE_CHECKING:
    from vnabench.procedures.plan.results import DeviceResult, RunResult
    from vnabench.report.content import Test

SIMULATED_BANNER = "SIMULATED DATA: no instrument measured this."

_MOST_STATES = 40


def run_lines(result: "RunResult") -> Iterator[str]:
    from vnabench.procedures.plan.results import shared_omissions

    devices = list(result.devices.values())
    yield ""
    if result.simulated:
        yield SIMULATED_BANNER
    alone = len(devices) == 1 and not result.own_findings and not devices[0].earlier
    if alone and devices[0].network is not None:
        yield from _device_lines(devices[0])
        return
    if varied := not result.batch and any(x.states for x in devices):
        yield from (devices[0].name, *_result_table("state", devices[0].states, _MOST_STATES))
        yield from detail_lines({}, devices[0].facts)
    elif devices:
        yield from _result_table("device", devices, len(devices))
        yield from detail_lines({}, shared_omissions(x for x in devices if x.metrics))
    else:
        yield from map(_test_line, result.checks)
    yield from _warning_lines(result)
    if result.state == "calibrated":
        yield from _calibration_lines(result)
        return
    undecided = result.state == "unfinished" and not (result.passed or result.has_failed)
    yield f"Verdict: {'INCOMPLETE' if undecided else result.verdict.upper()}{_tally(result)}"
    if result.batch or varied:
        yield f"Summary: {result.folder / 'summary.csv'}"
    yield f"Report:  {result.folder / 'report.html'}"


def verdict_line(device: "DeviceResult") -> str:
    """Tell of a device in one line, as soon as it is judged."""
    failure = _first_failure(device)
    return f"{_verdict(device)} {device.name}{f': {failure}' * bool(failure)}".replace("\n", " ")


def highlight_lines(network: Network) -> Iterator[str]:
    """Give what is most often wanted of a one-port or a two-port."""
    from vnabench.analysis.defaults import highlights

    for each in highlights(network):
        value, interval, where = each.words
        known = f" (95 %: {interval})" * bool(interval)
        yield f"{each.name}: {each.metric.parameter} {value} at {where}{known}. {each.note}".strip()


def _result_table(kind: str, results: Sequence["DeviceResult"], most: int) -> Iterator[str]:
    """Of more than `most` results, the first and the last are shown."""
    left_out = max(len(results) - most, 0)
    shown = [*results[: most // 2], *results[most // 2 + left_out :]]
    names = list(dict.fromkeys(name for x in shown for name in x.metrics))
    rows = [(x.name, _verdict(x), *_values(x, names), _first_failure(x)) for x in shown]
    heading = (kind, "verdict", *names, "first failure" * any(row[-1] for row in rows))
    if left_out:
        rows.insert(most // 2, (f"({left_out} more)", *[""] * (len(names) + 2)))
    yield from (*table([heading, *rows]), "")


def _values(device: "DeviceResult", names: list[str]) -> list[str]:
    return [device.metrics[name].words[0] if name in device.metrics else "" for name in names]


def _verdict(device: "DeviceResult") -> str:
    return device.verdict.upper() + " (retest)" * bool(device.earlier)


def _tally(result: "RunResult") -> str:
    tested, skipped = result.tested, len(result.devices) - len(result.tested)
    if not result.batch and tested and tested[0].states:
        tested = list(tested[0].states)
    failed = sum(x.verdict in ("fail", "error") for x in tested)
    parts = [f"{failed} of {len(tested)} failed"] * bool(failed)
    parts += ["no device was measured to its end"] * (not tested)
    parts += [f"{skipped} skipped"] * bool(skipped)
    parts += ["so far"] * bool(tested and result.state == "unfinished")
    return f" ({', '.join(parts)})" if parts else ""


def _warning_lines(result: "RunResult") -> Iterator[str]:
    names: dict[str, list[str]] = {text: [] for text in result.warnings}
    for device in result.devices.values():
        for text in device.warnings:
            names[text].append(device.name)
    for text, some in names.items():
        which = f" for {', '.join(some)}" * (0 < len(some) < len(result.tested))
        yield f"Warning{which}: {text}"


def _calibration_lines(result: "RunResult") -> Iterator[str]:
    if result.checks:
        yield f"Verdict: {result.verdict.upper()}"
    yield from (f"Calibration: {file}" for file in sorted(result.folder.glob("calib*.vbcal")))
    yield f"Report:      {result.folder / 'report.html'}"


def _test_line(test: "Test") -> str:
    return f"{'PASS' if test.passed else 'FAIL'} {test.name}: {test.detail}"


def _device_lines(device: "DeviceResult") -> Iterator[str]:
    yield device.name
    if device.network is not None:
        yield from network_lines(device.network)
    yield from detail_lines(device.residuals, device.facts)
    if device.network is not None and not device.metrics:
        yield from highlight_lines(device.network)
    yield from (f"{x.name}: {x.detail}" for x in device.metrics.values() if not x.metric.bounded)
    yield from map(_test_line, device.tests)
    yield from (f"Warning: {text}" for text in device.warnings)
    if device.verdict != "done":
        yield f"Verdict: {device.verdict.upper()}"
    yield ""
    labels = {"touchstone": "Result:", "csv": "Table:"}
    files = device.files.items()
    yield from table([(labels.get(kind, f"{kind.capitalize()}:"), str(x)) for kind, x in files])


def detail_lines(residuals: Mapping[str, float], facts: Mapping[str, str]) -> Iterator[str]:
    if residuals:
        yield "Residual (rms): " + ", ".join(
            f"{x:.2g} in {label}" for label, x in residuals.items()
        )
    yield from (f"{label}: {text}" for label, text in facts.items())


def _first_failure(device: "DeviceResult") -> str:
    return next((f"{x.name}: {x.detail}" for x in device.tests if not x.passed), "")
