"""Reading Touchstone text."""

import math
import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from vnabench.errors import FileError
from vnabench.formats.notes import comment_text, read_notes
from vnabench.formats.numbers import (
    NumberedLine,
    Rows,
    refuse_damaged_row,
    scan,
    warn_if_cut,
    words_of,
)
from vnabench.formats.sweep import Overrides, Sweep, check_size, in_hertz, references, runs
from vnabench.formats.text import FilePath, excerpt, warn_at
from vnabench.formats.touchstone import points
from vnabench.formats.touchstone.comments import balanced_ports, port_impedances
from vnabench.formats.touchstone.keywords import (
    MODE_FACTORS,
    Keywords,
    is_mode_list,
    keyword_of,
    mode_terminals,
)
from vnabench.formats.touchstone.options import (
    Options,
    first_counts,
    option_lines,
    option_words,
    ports_in_name,
)
from vnabench.network.arrays import Complex, Real, frozen
from vnabench.network.core import NoiseParameters
from vnabench.units import unit_factor

_INFORMATION = re.compile(r"\[begin[ _]information\].*?(\[end[ _]information\]|\Z)", re.I | re.S)
_FOREIGN_COMMENT = re.compile(r"\s*(#|%|//)")


@dataclass(frozen=True)
class _Section:
    """The lines of one header and its data."""

    rows: Rows
    others: list[NumberedLine]
    comments: list[NumberedLine]


def read_touchstone(text: str, source: FilePath, overrides: Overrides) -> list[Sweep]:
    """Return every network in the text. `source` names it, and may state the number of ports."""
    check_size(source, ports=ports_in_name(source) or 0)
    lines = text.split("\n")
    comments = _take_comments(lines)
    rows, others = scan(lines, source)
    if any("information" in other.lower() for _, other in others):
        lines = _INFORMATION.sub(lambda block: "\n" * block[0].count("\n"), "\n".join(lines)).split(
            "\n"
        )
        rows, others = scan(lines, source)
    sweeps: list[Sweep] = []
    for section in _sections(_Section(rows, others, comments), source):
        sweep = _sweep(section, source, overrides)
        sweeps += [sweep.take(run) for run in runs(sweep.f, source)]
        check_size(source, networks=len(sweeps))
    if rows.lines[-1] == len(lines) and text[-1:].isalnum() | text.endswith("."):
        _check_last_number(lines, sweeps[-1], source)
    return sweeps


def _take_comments(lines: list[str]) -> list[NumberedLine]:
    comments = []
    for index in [index for index, line in enumerate(lines) if "!" in line]:
        before, _, comment = lines[index].partition("!")
        lines[index] = before
        comments.append((index + 1, comment_text(comment)))
    return comments


def _check_last_number(lines: list[str], sweep: Sweep, source: FilePath) -> None:
    if sweep.noise is None:
        span = len(lines) - int(sweep.lines[-1])
        ends = [lines[min(start - 1 + span, len(lines) - 1)] for start in sweep.lines[-20:]]
        words = [words_of(end.replace(",", " ") if "." in end else end) for end in ends]
        warn_if_cut([each[-1] for each in words if each], len(lines), source)


def _sections(whole: _Section, source: FilePath) -> list[_Section]:
    """Split files that were joined: after some data, a header that starts the sweep afresh."""
    rows, starts, version_2 = whole.rows, [0.0], False
    for line, text in whole.others:
        keyword = keyword_of(line, text)
        new_version = keyword is not None and keyword.name == "Version"
        if new_version or (not version_2 and option_words(text)):
            before, after = rows.between(starts[-1], line), rows.between(line, math.inf)
            restarts = len(before) and len(after) and after.counts[0] == before.counts[0]
            if (new_version and version_2) or (restarts and _starts_afresh(before, after)):
                starts.append(line - 0.5)
                check_size(source, line, networks=len(starts))
        version_2 = version_2 or new_version
    if len(starts) == 1:
        return [whole]
    sections = [_Section(rows.between(*ends), [], []) for ends in pairwise([*starts, math.inf])]
    for other in whole.others:
        sections[np.searchsorted(starts, other[0]) - 1].others.append(other)
    for comment in whole.comments:
        sections[np.searchsorted(starts, comment[0]) - 1].comments.append(comment)
    return sections


def _starts_afresh(before: Rows, after: Rows) -> bool:
    last_start = before.offsets[:-1][before.counts % 2 == 1][-1:]
    return bool((after.values[0] <= before.values[last_start]).all())


def _sweep(section: _Section, source: FilePath, overrides: Overrides) -> Sweep:
    keywords = Keywords(section.others, source)
    candidates = option_lines(section.others, source)
    ports = keywords.count("Number of Ports")
    check_size(source, ports=ports or 0)
    stated, last_reference_line = keywords.references(section.rows, ports or 0)
    rows = _data_rows(section, keywords, last_reference_line, candidates, source)
    titles = _stray_lines(section, rows, source)
    ports = _ports(ports, rows, source)
    rows, noise_rows = _apart_from_noise(rows, ports, keywords)
    table, lines = points.group_points(
        rows, _width(ports, keywords), f"a {ports}-port point", source
    )
    _check_count(keywords, "Number of Frequencies", len(table))
    options = _options(candidates, overrides, source, int(lines[0]))
    modes = keywords.modes(section.others, ports)
    z0 = _port_references(options, stated, ports, modes, keywords, source)
    per_point, comments = port_impedances(section.comments, lines, ports, source)
    comments = _worth_keeping(sorted(comments + titles), int(lines[0]))
    if modes is None and (balanced := balanced_ports(comments, ports)):
        modes = tuple(balanced[1])
        z0 = z0 * [MODE_FACTORS[mode[0]] for mode in modes]
        cause = f"only a comment says that the ports are the modes {', '.join(modes)}"
        warn_at(source, f"{cause}; references of 2R and R/2 are assumed", balanced[0])
    waves = "power" if per_point is None or not per_point.imag.any() else "traveling"
    notes = read_notes((text for _, text in comments), ports, waves)  # type: ignore[arg-type]
    _check_count(keywords, "Number of Noise Frequencies", len(noise_rows), fatal=False)
    return Sweep(
        in_hertz(table[:, 0], unit_factor(options.unit, "frequency")),
        _matrices(table[:, 1:].reshape(len(table), -1, 2), ports, keywords),
        lines,
        options.form,
        references(z0 if per_point is None else per_point, len(table), ports),
        options.kind,
        normalized=not keywords.version_2,
        notes=replace(notes, port_labels=modes) if modes else notes,
        noise=_noise(noise_rows, options, z0, keywords, source) if len(noise_rows) else None,
    )


def _data_rows(
    section: _Section,
    keywords: Keywords,
    last_reference_line: float,
    options: list[Options],
    source: FilePath,
) -> Rows:
    rows = section.rows
    # Without [Network Data] the data follow the option line, if any do: a title can be a number.
    start = max(keywords.line("Network Data", 0), last_reference_line)
    if not start and options and len(rows.between(options[0].line or 0, math.inf)):
        above = rows.between(0, options[0].line or 0)
        if len(above) and above.counts.max() < 3:
            start = above.lines[-1]
    data = rows.between(start, keywords.line("End"))
    if not len(data):
        for line, text in section.others:
            refuse_damaged_row(line, text, source)
        cause = "there are no data after the header" if options else "there are no Touchstone data"
        raise FileError(source, cause)
    unused = [
        rows.between(last_reference_line, start),
        rows.between(keywords.line("End"), math.inf),
    ]
    for outside in unused:
        if len(outside) and outside.counts.max() >= 3:
            cause = "numbers outside [Network Data] and [End] are ignored"
            warn_at(source, cause, int(outside.lines[0]))
    return data


def _stray_lines(section: _Section, data: Rows, source: FilePath) -> list[NumberedLine]:
    """Return titles and footers, to be kept as comments. Among the data, text is an error."""
    titles = []
    for line, text in section.others:
        if option_words(text) is not None or keyword_of(line, text) or is_mode_list(text):
            continue
        refuse_damaged_row(line, text, source)
        if data.lines[0] < line < data.lines[-1] and not _FOREIGN_COMMENT.match(text):
            cause = f"'{excerpt(text)}' is among the data; start a comment with '!'"
            raise FileError(source, cause, line)
        titles.append((line, text.strip()))
    return titles


def _worth_keeping(comments: list[NumberedLine], first_data_line: int) -> list[NumberedLine]:
    """Keep the header whole, and each remark among the data once."""
    later = {text: line for line, text in reversed(comments) if line >= first_data_line}
    header = [(line, text) for line, text in comments if line < first_data_line]
    return header + sorted((line, text) for text, line in later.items())


def _ports(stated: int | None, rows: Rows, source: FilePath) -> int:
    if stated is not None:
        return stated
    named, seen, line = ports_in_name(source), points.ports_in_layout(rows), int(rows.lines[0])
    if named and seen and named != seen:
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
        keywords.warn("Number of Ports", "is 2 without [Two-Port Data Order]; 21_12 is assumed")
    return full if order == "12_21" else full.swapaxes(1, 2)


def _check_count(keywords: Keywords, name: str, found: int, *, fatal: bool = True) -> None:
    stated = keywords.count(name)
    if stated is None or stated == found:
        return
    cause = f"is {stated}, but there are {found}" + "; is the file cut?" * (found < stated)
    if fatal:
        raise keywords.error(name, cause)
    keywords.warn(name, cause)


def _options(
    candidates: list[Options], overrides: Overrides, source: FilePath, line: int
) -> Options:
    options = first_counts(candidates, source) if candidates else Options()
    options = replace(
        options, form=overrides.format or options.form, unit=overrides.unit or options.unit
    )
    if not candidates and not (overrides.format and overrides.unit):
        assumed = f"# {options.unit} S {options.form} R 50"
        warn_at(source, f"there is no option line, so '{assumed}' is assumed", line)
    return options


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
    z0 = references(options.references, 1, ports)[0] if stated is None else stated
    if options.kind in "gh" and ports != 2:
        raise FileError(source, f"{options.kind.upper()} parameters need a two-port", options.line)
    if options.kind != "s" and not keywords.version_2 and (z0 != z0[0]).any():
        cause = "the references differ, so each port is taken as normalised to its own"
        warn_at(source, cause, options.line)
    if modes is None:
        return z0
    terminals = mode_terminals(modes) or []
    if any(z0[each[0]] != z0[each[-1]] for each in terminals):
        raise keywords.error("Mixed-Mode Order", "pairs ports that have different references")
    return z0[[each[0] for each in terminals]] * [MODE_FACTORS[mode[0]] for mode in modes]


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
    warn_at(source, cause, int(rows.lines[0]))
    step = (port_1 - given) / (port_1 + given)
    return replace(noise, gamma_opt=frozen((noise.gamma_opt - step) / (1 - step * noise.gamma_opt)))
