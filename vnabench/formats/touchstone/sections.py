"""Sorting the lines of a Touchstone file into data, comments and the rest."""

import math
import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from vnabench.errors import FileError
from vnabench.formats.notes import comment_text
from vnabench.formats.numbers import (
    NumberedLine,
    Rows,
    plain_number,
    refuse_damaged_row,
    scan,
    words_of,
)
from vnabench.formats.parsed import check_size
from vnabench.formats.text import FilePath, excerpt, warn_at
from vnabench.formats.touchstone.keywords import Keywords, keyword_of
from vnabench.formats.touchstone.modes import is_mode_list
from vnabench.formats.touchstone.options import is_option_line
from vnabench.units import tidy

_INFORMATION = re.compile(r"\[begin[ _]information\].*?(\[end[ _]information\]|\Z)", re.I | re.S)
_COUNT = re.compile(r"\s*\d+ (data |frequency )?(points|rows|lines|records|frequencies)\b", re.I)
_FOREIGN_COMMENT = re.compile(r"\s*(#|%|//)")
# Fewer numbers than this are a date or a serial number, and cannot be a point.
_LEAST_POINT = 3


@dataclass(frozen=True)
class Section:
    """The lines of one header and its data."""

    rows: Rows
    others: list[NumberedLine]
    comments: list[NumberedLine]


def sections(text: str, source: FilePath) -> list[Section]:
    """Return one section, or several where files were joined."""
    text, comments = _without_comments(text)
    rows, others = scan(text, source)
    if any("information" in other.lower() for _, other in others):
        rows, others = scan(
            _INFORMATION.sub(lambda block: "\n" * block[0].count("\n"), text), source
        )
    starts = _section_starts(rows, others, source)
    if len(starts) == 1:
        return [Section(rows, others, comments)]
    found = [Section(rows.between(*ends), [], []) for ends in pairwise([*starts, math.inf])]
    for other in others:
        found[np.searchsorted(starts, other[0]) - 1].others.append(other)
    for comment in comments:
        found[np.searchsorted(starts, comment[0]) - 1].comments.append(comment)
    return found


def _without_comments(text: str) -> tuple[str, list[NumberedLine]]:
    kept, comments, start, line = [], [], 0, 1
    while (mark := text.find("!", start)) >= 0:
        kept.append(text[start:mark])
        line += kept[-1].count("\n")
        start = end if (end := text.find("\n", mark)) >= 0 else len(text)
        comments.append((line, comment_text(text[mark + 1 : start])))
    return "".join([*kept, text[start:]]), comments


def _section_starts(rows: Rows, others: list[NumberedLine], source: FilePath) -> list[float]:
    """Find each further [Version], and each option line after which the sweep starts afresh."""
    starts, version_2 = [0.0], False
    firsts = np.flatnonzero((rows.counts % 2 == 1) & (rows.counts >= _LEAST_POINT))
    lines, f, sizes = rows.lines[firsts], rows.values[rows.offsets[firsts]], rows.counts[firsts]
    for line, text in others:
        keyword, k = keyword_of(line, text), int(np.searchsorted(lines, line))
        is_version = keyword is not None and keyword.name == "Version"
        after_data = k > 0 and lines[k - 1] > starts[-1]
        # Noise data also start afresh, and some programs repeat the option line above them.
        afresh = after_data and k < len(f) and f[k] <= f[k - 1] and sizes[k] != 5
        if (is_version and after_data) or (afresh and not version_2 and is_option_line(text, 1)):
            starts.append(line - 0.5)
            check_size(source, line, networks=len(starts))
        version_2 = version_2 or is_version
    return starts


def data_rows(section: Section, keywords: Keywords, header_end: float, source: FilePath) -> Rows:
    """Return the rows of data; `header_end` is the last option line or line of references."""
    rows, end = section.rows, keywords.line("End")
    start = keywords.line("Network Data", header_end)
    if not keywords.version_2 and (rows.between(0, start).counts >= _LEAST_POINT).any():
        start = 0
    data = rows.between(start, end)
    if not len(data):
        for line, text in section.others:
            refuse_damaged_row(line, text, source)
        raise FileError(source, f"there are no {'data after the header' if start else 'data'}")
    for outside in (rows.between(header_end, start), rows.between(end, math.inf)):
        if len(outside) and outside.counts.max() >= _LEAST_POINT:
            cause = "numbers outside [Network Data] and [End] are ignored"
            warn_at("line-ignored", source, cause, int(outside.lines[0]))
    return data


def stray_lines(
    others: list[NumberedLine], data: Rows, body: tuple[float, float], source: FilePath
) -> list[NumberedLine]:
    """Return titles and footers. Text in the `body` of the file may be a damaged row."""
    titles = []
    for line, text in others:
        if is_option_line(text, least=0) or keyword_of(line, text) or is_mode_list(text):
            continue
        if body[0] < line < body[1] and not _FOREIGN_COMMENT.match(text):
            refuse_damaged_row(line, text, source)
            if data.lines[0] < line < data.lines[-1]:
                cause = f"'{excerpt(text)}' is among the data; start a comment with '!'"
                raise FileError(source, cause, line)
            first = words_of(tidy(text).replace(",", " "))[:1]
            if first and plain_number(first[0]) is not None and not _COUNT.match(text):
                cause = f"'{excerpt(text)}' is not a row of numbers"
                if not re.search(r"[^\W\d]{2}", text):
                    raise FileError(source, cause, line)
                warn_at("line-ignored", source, f"{cause}, and is left out", line)
        titles.append((line, text.strip()))
    return titles


def worth_keeping(comments: list[NumberedLine], first_data_line: int) -> list[NumberedLine]:
    """Keep the header whole, and each remark among the data once."""
    later = {text: line for line, text in reversed(comments) if line >= first_data_line}
    header = [(line, text) for line, text in comments if line < first_data_line]
    return header + sorted((line, text) for text, line in later.items())
