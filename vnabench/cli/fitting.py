"""The commands that work on readings which the user already has."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vnabench.cli import arguments
from vnabench.cli.console import Json, show, show_json
from vnabench.errors import InputError

if TYPE_CHECKING:
    from vnabench.network import Network
    from vnabench.network.arrays import Real


def _text(metavar: str, meaning: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=meaning)


Out = Annotated[Path, _text("FILE", "The result: .sNp, .ts, .cti or .csv.", "--out")]
Noise = Annotated[float | None, _text("SIGMA", "Of each part of a reading.")]


def fit(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="A file for each position in order, or one table."),
    ],
    out: Out,
    positions: Annotated[str | None, _text("LIST", "Of the short, as in 0,2.5,5.")] = None,
    unit: Annotated[str | None, _text("UNIT", "Of the positions, as in mm.", "--unit")] = None,
    line: Annotated[str | None, _text("LINE", "coax, or a guide such as WR-90.", "--line")] = None,
    eps_r: Annotated[float | None, _text("NUMBER", "Of the line's filling.")] = None,
    ideals: Annotated[
        list[str] | None,
        _text("FILE...", "Instead of positions, a definition of each termination."),
    ] = None,
    band: Annotated[str | None, _text("LOW:HIGH", "As in 3GHz:18GHz.")] = None,
    frequency: Annotated[str | None, _text("VALUE", "For a table that states none.")] = None,
    port: Annotated[int, _text("N", "Which port of the files was driven.")] = 1,
    delay: Annotated[str | None, _text("TIME", "Rough, one way; settles the sign of S21.")] = None,
    fit_propagation: Annotated[
        bool, typer.Option("--fit-propagation", help="Fit the propagation constant too.")
    ] = False,
    fit_positions: Annotated[
        bool, typer.Option("--fit-positions", help="Fit a correction to each position too.")
    ] = False,
    circle: Annotated[bool, typer.Option("--circle", help="Take Wu's circle route.")] = False,
    noise: Noise = None,
    as_json: Json = False,
) -> None:
    """Find a two-port from readings with a sliding short."""
    from vnabench import calibration as cal
    from vnabench.jobs import offline
    from vnabench.procedures.notices import collected

    paths, limits = arguments.paths(files), arguments.band(band)
    definitions = arguments.paths(arguments.file_list(ideals or ()))
    arguments.refuse_overwriting(out, [*paths, *definitions])
    medium, rough = arguments.line(line, eps_r), arguments.quantity("--delay", delay, "time")
    if definitions and (positions or fit_propagation or fit_positions or circle):
        raise InputError("--ideals stands in for --positions and its options; give only one")
    with collected() as warnings:
        if definitions:
            readings = offline.read_reflections(paths, port, limits)
            known = offline.read_reflections(definitions, 1, limits)
            names = [str(path) for path in paths]
            found = cal.fit_terminations(
                readings, known, delay=rough, noise=noise, line=medium, names=names
            )
        elif medium is None:
            raise InputError("say what the short slides in, as in --line WR-90 or --line coax")
        else:
            slide = offline.read_slide(
                paths,
                arguments.lengths(positions, unit),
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
                fit_propagation=fit_propagation,
                fit_positions=fit_positions,
                noise=noise,
                method="circle" if circle else "likelihood",
                names=slide.names,
            )
            readings = slide.readings
    network = offline.saved(found.network, out, readings, warnings, medium)
    residuals = {"the fit": found.residual} if len(readings) > 3 + fit_propagation else {}
    facts = offline.slide_facts(found, fitted_gamma=fit_propagation)
    details = offline.slide_details(found) if as_json else None
    _conclude(network, residuals, facts, warnings, out, details)


def assemble(
    pairs: Annotated[
        list[str], _text("I,J=FILE", "A sweep with its port 1 on device port I.", "--pair")
    ],
    out: Out,
    terminations: Annotated[
        list[str] | None,
        _text("N=FILE", "The load on a port: a file, or its reflection.", "--termination"),
    ] = None,
    solve_terminations: Annotated[
        bool, typer.Option("--solve-terminations", help="Solve for the loads not given.")
    ] = False,
    reflections: Annotated[
        list[str] | None,
        _text("N=FILE", "A port's reflection with all others on their loads.", "--reflection"),
    ] = None,
    ports: Annotated[int | None, _text("N", "Of the device; by default, the highest.")] = None,
    noise: Noise = None,
    as_json: Json = False,
) -> None:
    """Assemble an N-port from its pairs, allowing for the loads."""
    from vnabench.jobs import offline
    from vnabench.procedures.config.common import parse_pair
    from vnabench.procedures.notices import collected
    from vnabench.procedures.terminations import load_facts

    sweeps = arguments.assignments("--pair", pairs, parse_pair, "1,2=a.s2p")
    loads = arguments.assignments("--termination", terminations, arguments.port, "3=load.s1p")
    extras = arguments.assignments("--reflection", reflections, arguments.port, "1=extra.s1p")
    arguments.refuse_overwriting(
        out, map(Path, [*sweeps.values(), *loads.values(), *extras.values()])
    )
    with collected() as warnings:
        readings = offline.read_pairs({pair: Path(file) for pair, file in sweeps.items()})
        found = offline.assemble_files(
            readings,
            {port: arguments.number_or_path(text) for port, text in loads.items()},
            {port: Path(file) for port, file in extras.items()},
            solve_terminations=solve_terminations,
            ports=ports,
            noise=noise,
        )
    network = offline.saved(found.network, out, list(readings.values()), warnings)
    residuals = {"repeated reflections": found.residual} if network.ports > 2 else {}
    facts = load_facts(found, known=bool(loads) or solve_terminations)
    _conclude(
        network, residuals, facts, warnings, out, {"suspect": found.suspect} if as_json else None
    )


def _conclude(
    network: "Network",
    residuals: Mapping[str, "Real"],
    facts: Mapping[str, str],
    warnings: list[str],
    out: Path,
    details: Mapping[str, Any] | None,
) -> None:
    """Print the result; as JSON if there are `details`."""
    from vnabench.cli import summary
    from vnabench.jobs.describing import rms_residuals

    typical = rms_residuals(residuals, network)
    if details is not None:
        common = {"file": str(out), "residuals": typical, "facts": facts, "warnings": warnings}
        show_json({**common, "network": summary.network_json(network), **details})
        return
    lines = [*summary.network_lines(network), *summary.detail_lines(typical, facts)]
    show([*lines, *(f"Warning: {text}" for text in warnings), "", f"Result: {out}"])
