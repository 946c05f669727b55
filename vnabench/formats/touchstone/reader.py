"""Reading Touchstone text."""

import math
from dataclasses import replace

import numpy as np

from vnabench.errors import FileError
from vnabench.formats.notes import Notes, read_notes
from vnabench.formats.numbers import Rows, warn_if_cut, words_of
from vnabench.formats.parsed import Overrides, ParsedNetwork, check_size, in_hertz, references, runs
from vnabench.formats.text import FilePath, warn_at
from vnabench.formats.touchstone import points
from vnabench.formats.touchstone.comments import balanced_ports, port_impedances
from vnabench.formats.touchstone.keywords import Keywords
from vnabench.formats.touchstone.modes import MODE_FACTORS, mode_terminals
from vnabench.formats.touchstone.options import (
    Options,
    first_options,
    option_lines,
    ports_in_name,
    warn_of_defaults,
)
from vnabench.formats.touchstone.sections import (
    Section,
    data_rows,
    sections,
    stray_lines,
    worth_keeping,
)
from vnabench.network.arrays import Complex, Indices, Real
from vnabench.network.core import NoiseParameters
from vnabench.units import unit_factor


def read_touchstone(
    text: str, source: FilePath, overrides: Overrides, *, named: bool = True
) -> list[ParsedNetwork]:
    """Return every network in the text. If `named`, the name of `source` may state its ports."""
    in_name = ports_in_name(source) if named else None
    check_size(source, ports=in_name or 0)
    sweeps: list[ParsedNetwork] = []
    for section in sections(text, source):
        sweep = _sweep(section, source, overrides, in_name)
        sweeps += [sweep.take(run) for run in runs(sweep.f, source)]
        check_size(source, networks=len(sweeps))
    if not text[-1].isspace() and sweep.noise is None:
        _check_last_number(text.split("\n"), section.rows, sweep.lines, source)
    return sweeps


def _check_last_number(
    lines: list[str], rows: Rows, point_lines: Indices, source: FilePath
) -> None:
    if rows.lines[-1] != len(lines) or "!" in lines[-1]:
        return
    span = len(lines) - int(point_lines[-1])
    ends = [lines[start - 1 + span].partition("!")[0] for start in point_lines[-20:]]
    words = [words_of(end.replace(",", " ") if "." in end else end) for end in ends]
    warn_if_cut([each[-1] for each in words if each], len(lines), source)


def _sweep(
    section: Section, source: FilePath, overrides: Overrides, in_name: int | None
) -> ParsedNetwork:
    keywords = Keywords(section.others, source)
    candidates = option_lines(section.others, source)
    ports = keywords.count("Number of Ports")
    check_size(source, ports=ports or 0)
    stated, header_end = keywords.references(section.rows, ports or in_name or 0)
    header_end = max(header_end, (candidates[0].line or 0) if candidates else 0)
    rows = data_rows(section, keywords, header_end, source)
    body = (min(header_end, rows.lines[0]), keywords.line("End"))
    titles = stray_lines(section.others, rows, body, source)

    ports = ports or _ports(in_name, rows, keywords, source)
    rows, noise_rows = _apart_from_noise(rows, ports, keywords)
    width = _width(ports, keywords)
    table, lines = points.group_points(rows, width, f"a {ports}-port point", source)
    _check_count(keywords, "Number of Frequencies", len(table))
    _check_count(keywords, "Number of Noise Frequencies", len(noise_rows), fatal=False)

    options = _options(candidates, overrides, source, int(lines[0]))
    modes = keywords.modes(section.others, ports)
    z0 = _port_references(options, stated, ports, modes, keywords, source)
    noise = _noise(noise_rows, options, z0, keywords, source) if len(noise_rows) else None
    commented = replace(section, comments=sorted(section.comments + titles))
    notes, z0 = _read_comments(commented, lines, z0, modes, source)
    return ParsedNetwork(
        in_hertz(table[:, 0], unit_factor(options.unit, "frequency")),
        _matrices(table[:, 1:].reshape(len(table), -1, 2), ports, keywords),
        lines,
        options.form,
        references(z0, len(table), ports),
        options.kind,
        normalized=not keywords.version_2,
        notes=notes,
        noise=noise,
    )


def _read_comments(
    section: Section, lines: Indices, z0: Complex, modes: tuple[str, ...] | None, source: FilePath
) -> tuple[Notes, Complex]:
    """Return the notes, and the references as the comments leave them."""
    ports = len(z0)
    per_point, comments = port_impedances(section.comments, lines, ports, source)
    comments = worth_keeping(comments, int(lines[0]))
    if modes is None and (balanced := balanced_ports(comments, ports)):
        modes = tuple(balanced[1])
        z0 = _of_modes(z0, modes)
        cause = f"only a comment says that the ports are the modes {', '.join(modes)}"
        warn_at(
            "reference-assumed",
            source,
            f"{cause}; references of 2R and R/2 are assumed",
            balanced[0],
        )
    from_solver = per_point is not None and per_point.imag.any()
    notes = read_notes(
        (text for _, text in comments), ports, "traveling" if from_solver else "power"
    )
    notes = replace(notes, port_labels=modes or notes.port_labels)
    return notes, z0 if per_point is None else per_point


def _ports(named: int | None, rows: Rows, keywords: Keywords, source: FilePath) -> int:
    seen, line = points.ports_in_layout(rows), int(rows.lines[0])
    if named and seen and named != seen and not _triangle(keywords):
        cause = f"the data are those of a {seen}-port, but the name says {named}"
        raise FileError(source, f"{cause}; rename the file to .s{seen}p", line)
    if not (ports := named or seen):
        raise FileError(
            source, "the number of ports is not clear; name the file .s1p, .s2p...", line
        )
    check_size(source, line, ports=ports)
    return ports


def _apart_from_noise(rows: Rows, ports: int, keywords: Keywords) -> tuple[Rows, Rows]:
    if "Noise Data" in keywords:
        line = keywords.line("Noise Data")
        if ports != 2 or line < rows.lines[0]:
            raise keywords.error("Noise Data", "must follow the network data of a two-port")
        return rows.between(0, line), rows.between(line, math.inf)
    if ports == 2 and (not keywords.version_2 or "Number of Noise Frequencies" in keywords):
        return points.split_noise(rows)
    return rows, rows.part(0, 0)


def _triangle(keywords: Keywords) -> str | None:
    shape = keywords.choice("Matrix Format", ("full", "lower", "upper"))
    return None if shape == "full" else shape


def _width(ports: int, keywords: Keywords) -> int:
    return 1 + (ports * (ports + 1) if _triangle(keywords) else 2 * ports**2)


def _matrices(pairs: Real, ports: int, keywords: Keywords) -> Real:
    if shape := _triangle(keywords):
        rows, columns = (np.tril_indices if shape == "lower" else np.triu_indices)(ports)
        full = np.empty((len(pairs), ports, ports, 2))
        full[:, rows, columns] = full[:, columns, rows] = pairs
        return full
    full = pairs.reshape(-1, ports, ports, 2)
    if ports != 2:
        return full
    order = keywords.choice("Two-Port Data Order", ("12_21", "21_12"))
    if order is None and "Number of Ports" in keywords:
        keywords.warn(
            "order-assumed",
            "Number of Ports",
            "is 2 without [Two-Port Data Order]; 21_12 is assumed",
        )
    return full if order == "12_21" else full.swapaxes(1, 2)


def _check_count(keywords: Keywords, name: str, found: int, *, fatal: bool = True) -> None:
    stated = keywords.count(name)
    if stated is None or stated == found:
        return
    cause = f"is {stated}, but there are {found}" + "; is the file cut?" * (found < stated)
    if fatal:
        raise keywords.error(name, cause)
    keywords.warn("count-mismatch", name, cause)


def _options(
    candidates: list[Options], overrides: Overrides, source: FilePath, line: int
) -> Options:
    if not candidates:
        warn_of_defaults(overrides.format, overrides.unit, source, line)
    options = first_options(candidates, source) if candidates else Options()
    return replace(
        options, form=overrides.format or options.form, unit=overrides.unit or options.unit
    )


def _port_references(
    options: Options,
    stated: Complex | None,
    ports: int,
    modes: tuple[str, ...] | None,
    keywords: Keywords,
    source: FilePath,
) -> Complex:
    if stated is None and len(options.references) not in (1, ports):
        cause = f"R needs one reference, or one for each of the {ports} ports"
        raise FileError(source, cause, options.line)
    if stated is not None and len(stated) < ports and (stated != options.references).any():
        # One number may serve all ports only if R agrees, as the others might be meant to keep R.
        raise keywords.error("Reference", f"needs {ports} positive numbers, one for each port")
    z0: Complex = references(options.references if stated is None else stated, 1, ports)[0]
    if options.kind in "gh" and ports != 2:
        raise FileError(source, f"{options.kind.upper()} parameters need a two-port", options.line)
    if options.kind != "s" and not keywords.version_2 and (z0 != z0[0]).any():
        cause = "the references differ, so each port is taken as normalised to its own"
        warn_at("reference-assumed", source, cause, options.line)
    if modes is None:
        return z0
    terminals = mode_terminals(modes) or []
    if any(z0[each[0]] != z0[each[-1]] for each in terminals):
        raise keywords.error("Mixed-Mode Order", "pairs ports that have different references")
    return _of_modes(z0[[each[0] for each in terminals]], modes)


def _of_modes(z0: Complex, modes: tuple[str, ...]) -> Complex:
    return np.asarray(z0 * [MODE_FACTORS[mode[0]] for mode in modes])


def _noise(
    rows: Rows, options: Options, z0: Complex, keywords: Keywords, source: FilePath
) -> NoiseParameters:
    given, port_1 = options.references[0].real, z0[0].real
    hertz = unit_factor(options.unit, "frequency")
    noise = points.noise_parameters(rows, hertz, 1 if keywords.version_2 else given, source)
    if given == port_1:
        return noise
    cause = (
        f"the noise data are taken to refer to R = {given:g} ohm, not to port 1's {port_1:g} ohm"
    )
    warn_at("reference-assumed", source, cause, int(rows.lines[0]))
    step = (port_1 - given) / (port_1 + given)
    return replace(noise, gamma_opt=(noise.gamma_opt - step) / (1 - step * noise.gamma_opt))
