"""Results as a short table, and as JSON."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from vnabench.cli.console import table
from vnabench.network import Network
from vnabench.network.intervals import Intervals, entry_name, intervals_at, ports_of
from vnabench.units import format_quantity

if TYPE_CHECKING:
    from vnabench.procedures.plan.results import DeviceResult, RunResult
    from vnabench.report.content import Test

SIMULATED_BANNER = "SIMULATED DATA: no instrument measured this."

_FLOOR_DB = -200
# The width and the decimals of each column.
_COLUMNS = {"magnitude": (7, 5), "db": (8, 3), "phase": (7, 2)}
# Beyond this many ports, only the first column of S is shown.
_ALL_ENTRIES = 4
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


def network_lines(network: Network) -> Iterator[str]:
    """Show S at a few frequencies, with its 95 % intervals."""
    rows = [["frequency", "entry", "magnitude", "dB", "phase (deg)"]]
    for k in _shown(network):
        bounds = intervals_at(network.uncertain, slice(k, k + 1))
        label = format_quantity(network.f[k], "frequency") + " (flagged)" * bool(network.flagged[k])
        for i, j in _entries(network):
            cells = _cells(network.s[k, i, j], bounds, (0, i, j))
            rows.append([label, entry_name(i, j, ports_of(network)), *cells])
            label = ""
    yield from table(rows)
    yield ""
    yield "The uncertainty is not known." if bounds is None else bounds.statement


def network_json(network: Network) -> dict[str, Any]:
    """Return the size of a network, and S at the frequencies of the table."""
    samples = [
        {"frequency": float(network.f[k]), "s": [[_pair(x) for x in row] for row in network.s[k]]}
        for k in _shown(network)
    ]
    size = {"ports": network.ports, "points": network.f.size}
    band = {"start": float(network.f[0]), "stop": float(network.f[-1])}
    return {**size, **band, "flagged": int(network.flagged.sum()), "samples": samples}


def _shown(network: Network) -> list[int]:
    last = network.f.size - 1
    return sorted({0, last // 2, last}) if network.ports <= 2 else [last // 2]


def _entries(network: Network) -> list[tuple[int, int]]:
    columns = network.ports if network.ports <= _ALL_ENTRIES else 1
    return [(i, j) for j in range(columns) for i in range(network.ports)]


def _cells(value: complex, bounds: Intervals | None, at: tuple[int, int, int]) -> list[str]:
    if not np.isfinite(value):
        return ["no answer", "", ""]
    db = 20 * np.log10(max(abs(value), 10 ** (_FLOOR_DB / 20)))
    centres = {"magnitude": abs(value), "db": db, "phase": float(np.angle(value, deg=True))}
    cells = []
    for name, (width, decimals) in _COLUMNS.items():
        centre = centres[name]
        text = f"{centre:z{width}.{decimals}f}"
        if bounds is not None:
            low, high = (getattr(bounds, f"{name}_{end}")[at] for end in ("low", "high"))
            text += _interval(centre - low, high - centre, decimals)
        cells.append(text)
    return cells


def _interval(below: float, above: float, decimals: int) -> str:
    if not np.isfinite(below + above):
        return " (in the noise)"
    # Rounded up, so that no interval is ever shown as zero.
    low, high = (max(np.ceil(x * 10**decimals), 1) / 10**decimals for x in (below, above))
    if abs(above - below) <= 0.15 * above:
        return f" +/- {max(low, high):.{decimals}f}"
    return f" +{high:.{decimals}f} -{low:.{decimals}f}"


def _pair(value: complex) -> list[float] | None:
    return [float(value.real), float(value.imag)] if np.isfinite(value) else None


def _first_failure(device: "DeviceResult") -> str:
    return next((f"{x.name}: {x.detail}" for x in device.tests if not x.passed), "")
