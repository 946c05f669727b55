"""Lines into cells, and cells into numbers."""

import csv
import re
from collections.abc import Iterator, Sequence

from vnabench.formats.numbers import NumberedLine, plain_number
from vnabench.units import latin_units, tidy

COMMENT = re.compile(r'[\s"]*(?:[!%]|#(?!N/A|[A-Z/0]+[!?]|#)|//)(.*)', re.S)

# A space stands for any run of white space. The first to fit a file wins.
_DELIMITERS = ("\t", ";", "|", "；", "，", "、", ",", " ")
_DECLARED = re.compile(r'"?sep=([\t;|,])"?\s*', re.I)
_CONTENT = re.compile(r'[^\s,;|"]')
_SAMPLED_LINES = 100

_UNIT = r"[kmgt]?hz|[cmuμn]?m|in|inch|mil|db|deg|°|rad|ohms?|ω"
_QUANTITY = re.compile(rf"'?(.*?[\d.])\s*({_UNIT})?", re.I)
_UNIT_ALONE = re.compile(rf"[(\[/]?(?:{_UNIT}|degrees?|lin|linear|u|-)[)\]]?", re.I)
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}(?P<mark>[,. '’])\d{3}(?:(?P=mark)\d{3})*)([.,]\d+)?")
_STARTS_AS_NUMBER = re.compile(r'[\s"]*[-+]?\.?\d')


def cell_value(cell: str) -> tuple[float, str | None] | None:
    """Return the number in a cell and its unit, or None if it holds something else."""
    text = tidy(cell).strip()
    if (number := plain_number(text)) is not None:
        return number, None
    if len(text) > 60 or not (match := _QUANTITY.fullmatch(latin_units(text))):
        return None
    number = plain_number(match[1])
    grouped = _GROUPED.fullmatch(match[1])
    if number is None and grouped and (grouped[3] or "x")[0] != grouped["mark"]:
        number = plain_number(grouped[1].replace(grouped["mark"], "") + (grouped[3] or ""))
    return None if number is None else (number, match[2])


def count_numbers(cells: Sequence[str]) -> int:
    return sum(cell_value(cell) is not None for cell in cells)


def is_unit(cell: str) -> bool:
    return bool(_UNIT_ALONE.fullmatch(latin_units(tidy(cell)).strip()))


def find_delimiter(lines: Sequence[str]) -> str:
    """Choose the delimiter under which the lines are rows of numbers."""
    if declared := _DECLARED.fullmatch(lines[0]):
        return declared[1]
    uncommented = [line for line in lines if not line.startswith(("!", "%", "#"))]
    sample = [line[:1000] for line in uncommented[:: 1 + len(uncommented) // _SAMPLED_LINES]]
    present = [each for each in _DELIMITERS if each.isascii() or each in "".join(sample)]
    fits = {delimiter: _fit(sample, delimiter) for delimiter in present}
    most = max(numbers for numbers, _ in fits.values())
    first = next((each for each, (numbers, _) in fits.items() if 2 * numbers > most), ",")
    # Commas and spaces also occur within cells, so they are judged by how cleanly they split.
    return first if first not in ", " else max(", ", key=lambda each: fits[each][1])


def _fit(lines: Sequence[str], delimiter: str) -> tuple[int, float]:
    """Count the numbers in rows of data, and add up the share of each row that they make."""
    rows = ([cell for cell in split_cells(line, delimiter) if cell] for line in lines)
    counted = [(numbers, len(row)) for row in rows if (numbers := count_numbers(row)) >= 2]
    return sum(numbers for numbers, _ in counted), sum(numbers / size for numbers, size in counted)


def split_cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return _words_with_units(line)
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = line.split(delimiter)
        # Leading spaces stay, as a comment may be indented.
        return [cell.rstrip() for cell in cells]
    return [cell.strip() for cell in line.split(delimiter)]


def _words_with_units(line: str) -> list[str]:
    cells: list[str] = []
    for word in re.findall(r'"[^"]*"|\S+', line):
        after_name = bool(cells) and not _STARTS_AS_NUMBER.match(cells[-1])
        # In a header, a bare "dB" or "deg" is a column of its own.
        own_column = (after_name and word.lower() in ("db", "deg", "rad")) or word == "-"
        if cells and (word[0] in "([" or is_unit(word)) and not own_column:
            cells[-1] += f" {word}"
        else:
            cells.append(word.strip('"').rstrip(","))
    return cells


def records(lines: Sequence[str], delimiter: str) -> Iterator[NumberedLine]:
    """Yield the lines that hold anything, joining those that a quoted cell runs across."""
    opens = re.compile(rf'(?:^|{re.escape(delimiter)})"(?:[^"]|"")*$')
    index = 0
    while index < len(lines):
        line, start = lines[index], index
        if line.count('"') % 2 and opens.search(line):
            index = _closing_line(lines, index)
            line = "\n".join(lines[start : index + 1])
        if _CONTENT.search(line) and not _DECLARED.fullmatch(line):
            yield start + 1, line
        index += 1


def _closing_line(lines: Sequence[str], start: int) -> int:
    for index in range(start + 1, len(lines)):
        # A stray quote, or a ditto mark, must not swallow rows of data.
        if _STARTS_AS_NUMBER.match(lines[index]):
            break
        if lines[index].count('"') % 2:
            return index
    return start
