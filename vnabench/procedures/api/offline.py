"""Fitting, assembling and showing files that the user already has."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vnabench import calibration as cal
from vnabench import formats
from vnabench.errors import FileError, InputError
from vnabench.findings import collected, texts, warn
from vnabench.formats.kinds import kind_by_name
from vnabench.network import Line, Network, crop, select_ports
from vnabench.network.lines import SPEED_OF_LIGHT
from vnabench.procedures.export.assessment import fits_touchstone
from vnabench.procedures.export.descriptions import result_comments
from vnabench.procedures.kinds.sliding import corrections
from vnabench.report import report_of_networks, write_report
from vnabench.report.comparison import says_simulated
from vnabench.units import format_quantity, words_and_numbers

Band = tuple[float, float] | None
Pair = tuple[int, int]


class SlideReadings(NamedTuple):
    readings: list[Network]
    positions: Sequence[float]
    names: list[str] | None


def read_reflections(files: Sequence[Path], port: int = 1, band: Band = None) -> list[Network]:
    """Read one port's reflection from each file, within a band."""
    reflections = []
    for file in files:
        network = formats.read(file)
        try:
            reflections.append(_within(select_ports(network, port), band))
        except InputError as error:
            raise FileError(file, str(error)) from error
    return reflections


def read_slide(
    files: Sequence[Path],
    positions: Sequence[float] | None,
    line: Line,
    *,
    unit: str | None,
    frequency: float | None,
    port: int,
    band: Band,
) -> SlideReadings:
    """Read a file for each position, or one table that has them all."""
    if len(files) == 1 and positions is not None and formats.is_position_table(files[0]):
        raise FileError(files[0], "the table has its own positions; leave out --positions")
    if len(files) == 1 and positions is None and kind_by_name(files[0]) is None:
        found, readings = formats.read_position_table(
            files[0], unit=unit, frequency=frequency, line=line
        )
        return SlideReadings([_within(reading, band) for reading in readings], list(found), None)
    if positions is None:
        raise InputError("give the short's position for each file, as in --positions 0,2.5,5")
    if frequency is not None:
        raise InputError("--frequency is for a table that states none; choose a part with --band")
    if len(positions) != len(files):
        raise InputError(
            f"there are {len(files)} files and {len(positions)} positions; give one for each file"
        )
    _doubt_order(files, positions)
    return SlideReadings(read_reflections(files, port, band), positions, [*map(str, files)])


def slide_facts(fit: cal.SlidingShortResult, *, fitted_gamma: bool) -> dict[str, str]:
    facts = {"Sign of S21": fit.sign, **corrections(fit)}
    if fitted_gamma:
        middle = fit.network.f.size // 2
        at = format_quantity(fit.network.f[middle], "frequency")
        facts["Fitted line"] = f"effective permittivity {_eps_eff(fit)[middle]:.5f} at {at}"
    return facts


def slide_details(fit: cal.SlidingShortResult) -> dict[str, Any]:
    """Return a fit's arrays as JSON holds them, in SI units, with None for no answer."""
    arrays = {
        "frequencies": fit.network.f,
        "residual": fit.residual,
        "positions": fit.positions,
        "corrections": fit.corrections,
        "eps_eff": None if fit.gamma is None else _eps_eff(fit),
    }
    lists = {
        name: None if values is None else [float(x) if np.isfinite(x) else None for x in values]
        for name, values in arrays.items()
    }
    suspect = None if fit.suspect is None else fit.suspect + 1
    return {"sign_settled": fit.sign_settled, "suspect": suspect, **lists}


def read_pairs(files: Mapping[Pair, Path]) -> dict[Pair, Network]:
    first_use: dict[Path, Pair] = {}
    for pair, file in files.items():
        if (other := first_use.setdefault(file.resolve(), pair)) != pair:
            raise FileError(file, f"it is given for the pairs {other} and {pair}")
    return {pair: formats.read(file) for pair, file in files.items()}


def assemble_files(
    pairs: Mapping[Pair, Network],
    terminations: Mapping[int, Path | complex],
    reflections: Mapping[int, Path],
    *,
    solve_terminations: bool,
    ports: int | None,
    noise: float | None,
) -> cal.Assembly:
    """Assemble an N-port, with its loads and extra reflections read from files."""
    three_port = (ports or max(map(max, pairs))) == 3
    if three_port and solve_terminations and not (terminations or reflections):
        raise InputError(
            "the pairs of a three-port cannot determine all three loads; "
            "give one with --termination, or one more reading with --reflection"
        )
    return cal.assemble(
        pairs,
        {port: formats.read(x) if isinstance(x, Path) else x for port, x in terminations.items()},
        solve_terminations,
        ports=ports,
        reflections={port: formats.read(file) for port, file in reflections.items()},
        noise=noise,
    )


def saved(
    network: Network,
    path: Path | None,
    sources: Sequence[Network],
    warnings: Sequence[str],
    line: Line | None = None,
) -> Network:
    """Return a result with its warnings, and write it if there is a `path`."""
    if not fits_touchstone(network):
        raise InputError(f"there is no answer at any frequency. {' '.join(warnings[:1])}")
    simulated = any(map(says_simulated, sources))
    network = network.replace(comments=result_comments("Result", simulated, line, warnings))
    with collected():  # the solver has said already which frequencies have no answer
        if path is not None:
            formats.write(network, path)
    return network


def report_files(files: Sequence[Path], path: Path) -> None:
    """Write a report that shows, or compares, the networks of some files."""
    with collected() as findings:
        networks = [formats.read(file) for file in files]
    if len({network.name for network in networks}) < len(networks):
        networks = [
            x.replace(name=file.as_posix()) for x, file in zip(networks, files, strict=True)
        ]
    write_report(report_of_networks(networks, warnings=texts(findings)), path)


def _doubt_order(files: Sequence[Path], positions: Sequence[float]) -> None:
    """A shell that expands a wildcard puts 10 before 2."""
    parts = [words_and_numbers(str(file)) for file in files]
    if len({tuple(each[::2]) for each in parts}) > 1:
        return
    numbers = [each[1::2] for each in parts]
    if _is_in_order(positions) and not _is_in_order(numbers):
        warn(
            "file-order",
            "The positions are in order, but the numbers in the files' names are not: they were "
            f"taken as {', '.join(file.name for file in files)}. If a wildcard listed them, put it "
            "in quotes.",
        )


def _is_in_order(values: Sequence[Any]) -> bool:
    return list(values) in (sorted(values), sorted(values, reverse=True))


def _within(network: Network, band: Band) -> Network:
    return network if band is None else crop(network, *band)


def _eps_eff(fit: cal.SlidingShortResult) -> Any:
    return (-((np.asarray(fit.gamma) * SPEED_OF_LIGHT / (2 * np.pi * fit.network.f)) ** 2)).real
