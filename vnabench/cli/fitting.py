"""The commands that work on readings which the user already has."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from vnabench import calibration as cal
from vnabench.cli import arguments, samples, summary
from vnabench.cli.console import FAILED, show, show_json
from vnabench.cli.replacing import keeping_replaced
from vnabench.errors import InputError
from vnabench.findings import Finding, collected, texts
from vnabench.network import Network
from vnabench.network.arrays import Real
from vnabench.procedures.api import offline
from vnabench.procedures.config.common import parse_pair
from vnabench.procedures.export.criteria import check_trust
from vnabench.procedures.export.descriptions import reference, rms_residuals
from vnabench.procedures.kinds.terminations import load_facts
from vnabench.report.comparison import says_simulated
from vnabench.report.fit_page import write_fit_page
from vnabench.units import format_quantity


def fit(
    files: list[str],
    out: Path,
    positions: str | None,
    unit: str | None,
    line: str | None,
    eps_r: float | None,
    ideals: list[str],
    band: str | None,
    frequency: str | None,
    port: int,
    delay: str | None,
    phase: str | None,
    fit_propagation: bool,
    fit_positions: bool,
    circle: bool,
    noise: float | None,
    as_json: bool,
) -> int:
    stated = arguments.phase(phase)
    paths, limits = arguments.paths(files), arguments.band(band)
    definitions = arguments.paths(arguments.file_list(ideals))
    arguments.refuse_overwriting(out, [*paths, *definitions])
    medium, rough = arguments.line(line, eps_r), arguments.quantity("--delay", delay, "time")
    if definitions and (positions or fit_propagation or fit_positions or circle):
        raise InputError("--ideals stands in for --positions and its options; give only one")
    with collected() as findings:
        if definitions:
            readings = offline.read_reflections(paths, port, limits)
            known = offline.read_reflections(definitions, 1, limits)
            names = [str(path) for path in paths]
            found = cal.fit_terminations(
                readings, known, delay=rough, phase=stated, noise=noise, line=medium, names=names
            )
        elif medium is None:
            raise InputError("say what the short slides in, as in --line WR-90 or --line coax")
        else:
            slide = offline.read_slide(
                paths,
                arguments.lengths(positions, unit) if positions else None,
                medium,
                unit=unit,
                frequency=arguments.quantity("--frequency", frequency, "frequency"),
                port=port,
                band=limits,
            )
            found = cal.sliding_short(
                slide.readings,
                slide.positions,
                medium,
                delay=rough,
                phase=stated,
                fit_propagation=fit_propagation,
                fit_positions=fit_positions,
                noise=noise,
                method="circle" if circle else "likelihood",
                names=slide.names,
            )
            readings = slide.readings
    residuals = {"the fit": found.residual} if len(readings) > 3 + fit_propagation else {}
    facts = offline.slide_facts(found, fitted_gamma=fit_propagation)
    as_page = out.suffix.lower() in (".html", ".htm")
    with keeping_replaced(out):
        target = None if as_page else out
        network = offline.saved(found.network, target, readings, texts(findings), medium)
        if as_page:
            write_fit_page(
                out,
                network,
                found,
                names if definitions else [format_quantity(x, "length") for x in slide.positions],
                findings,
                residuals,
                facts,
                checks=check_trust(network),
                reference=reference(medium),
            )
    details = offline.slide_details(found) if as_json else None
    return _conclude(network, residuals, facts, findings, out, details)


def assemble(
    pairs: list[str],
    out: Path,
    terminations: list[str],
    solve_terminations: bool,
    reflections: list[str],
    ports: int | None,
    noise: float | None,
    as_json: bool,
) -> int:
    sweeps = arguments.assignments("--pair", pairs, parse_pair, "1,2=a.s2p")
    loads = arguments.assignments("--termination", terminations, arguments.port, "3=load.s1p")
    extras = arguments.assignments("--reflection", reflections, arguments.port, "1=extra.s1p")
    arguments.refuse_overwriting(
        out, map(Path, [*sweeps.values(), *loads.values(), *extras.values()])
    )
    with collected() as findings:
        readings = offline.read_pairs({pair: Path(file) for pair, file in sweeps.items()})
        found = offline.assemble_files(
            readings,
            {port: arguments.number_or_path(text) for port, text in loads.items()},
            {port: Path(file) for port, file in extras.items()},
            solve_terminations=solve_terminations,
            ports=ports,
            noise=noise,
        )
    with keeping_replaced(out):
        network = offline.saved(found.network, out, list(readings.values()), texts(findings))
    residuals = {"repeated reflections": found.residual} if network.ports > 2 else {}
    facts = load_facts(found, known=bool(loads) or solve_terminations)
    return _conclude(
        network, residuals, facts, findings, out, {"suspect": found.suspect} if as_json else None
    )


def _conclude(
    network: Network,
    residuals: Mapping[str, Real],
    facts: Mapping[str, str],
    findings: list[Finding],
    out: Path,
    details: Mapping[str, Any] | None,
) -> int:
    """Print the result, as JSON if there are `details`, and return the exit code."""
    failures = check_trust(network)
    code = FAILED if failures else 0
    typical = rms_residuals(residuals, network)
    if details is not None:
        common = {"file": str(out), "residuals": typical, "facts": facts}
        doubts = {"warnings": texts(findings), "findings": [x.to_json() for x in findings]}
        show_json({**common, **doubts, "network": samples.network_json(network), **details})
        return code
    lines = [summary.SIMULATED_BANNER] * says_simulated(network)
    lines += [*samples.network_lines(network), *summary.detail_lines(typical, facts)]
    lines += summary.highlight_lines(network)
    lines += (f"Warning: {text}" for text in texts(findings))
    show([*lines, *(f"FAIL: {x.detail}" for x in failures), "", f"Result: {out}"])
    return code
