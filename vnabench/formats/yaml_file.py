"""YAML as users type it: odd spaces, tabs and titles are mended, and mistakes are explained."""

import re
from typing import Any

import yaml

from vnabench.errors import FileError, combine
from vnabench.findings import collected
from vnabench.formats.text import FilePath, excerpt, read_text, warn_at
from vnabench.formats.yaml_builder import YamlDocument, build_document
from vnabench.formats.yaml_scanner import name_full_width

_MAX_YAML_BYTES = 2**20


_ODD_SPACES = str.maketrans("\xa0\u2007\u2009\u202f\f", " " * 5, "\u200b\u2060\ufeff\x1a")
_INDENT = re.compile(r"^[ \t]+(?=[^\s#])", re.MULTILINE)
_WIDE_SPACE = "\u3000"
_WIDE_INDENT = re.compile(r"^[ \t]*\u3000[ \t\u3000]*(?=[^\s#])", re.MULTILINE)
_CODE_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)
_TOP_KEY = re.compile(r"\w+ *:(?: |$)")
# Keys are in lower case, so a line that starts that way has more likely lost its colon.
_PROSE = re.compile(r"(?![a-z\s#]|- |---$|\.\.\.$)(?:[^:：{}\[\]]|:(?=\d))+")
_WIDE_KEY = re.compile(r"[ -]*\w+ *：")
_FREE_TEXT = re.compile(r"[ -]*(?:name|description): ")
_HINTS = {
    "mapping values are not allowed": (
        "check the indentation and the space after each colon, and quote text that holds ': '"
    ),
    "could not find expected ':'": "write 'key: value', with a space after the colon",
    "escape": "put a path in single quotes, or write it with /",
    "expected <block end>": "check the indentation and the quotes",
    "expected ',' or": 'close the bracket, and quote text that holds brackets, as in "${NAME}"',
    "cannot start any token": "put the text in quotes",
    "end of stream": "close the quotes",
}


def load_yaml(path: FilePath) -> YamlDocument:
    """Read a YAML file. It can hold data only, and runs no code."""
    return parse_yaml(read_text(path, _MAX_YAML_BYTES), path)


def parse_yaml(text: str, source: FilePath) -> YamlDocument:
    """Read YAML text; `source` names it in messages."""
    if len(text) > _MAX_YAML_BYTES:
        raise FileError(
            source, f"the text is longer than the limit of {_MAX_YAML_BYTES} characters"
        )
    text = _CODE_FENCE.sub("", text.translate(_ODD_SPACES))
    if (first := _WIDE_INDENT.search(text)) is None:
        return _parse_titled(_narrowed(text, 1), source)
    # A full-width space is as wide as the font has it, so every usual width must nest alike.
    outlines, errors = {}, []
    for width in (1, 2, 4):
        try:
            with collected():
                outlines[width] = set(_parse_titled(_narrowed(text, width), source).lines)
        except FileError as error:
            errors.append(error)
    if outlines and all(outline == outlines[min(outlines)] for outline in outlines.values()):
        return _parse_titled(_narrowed(text, min(outlines)), source)
    cause = "a full-width space (U+3000) is in the indentation; use ordinary spaces"
    named = FileError(source, cause, text.count("\n", 0, first.start()) + 1)
    raise combine([named] if outlines else [named, errors[1]])


def _narrowed(text: str, width: int) -> str:
    indented = _WIDE_INDENT.sub(lambda indent: indent[0].replace(_WIDE_SPACE, " " * width), text)
    return indented.replace(_WIDE_SPACE, " ")


def _parse_titled(text: str, source: FilePath) -> YamlDocument:
    try:
        return _parse_indented(text, source)
    except FileError:
        lines = text.split("\n")
        if not (stray := _titles_and_footers(lines)):
            raise
    kept = ("" if k in stray else line for k, line in enumerate(lines))
    document = _parse_indented("\n".join(kept), source)
    for k in sorted(stray):
        if re.search(r"\w", lines[k]):
            warn_at(
                "line-ignored",
                source,
                f"'{excerpt(lines[k])}' is ignored; start a comment with '#'",
                k + 1,
            )
    return document


def _titles_and_footers(lines: list[str]) -> set[int]:
    """Find the prose above the first key, and that below everything else."""
    first = next((k for k, line in enumerate(lines) if _TOP_KEY.match(line)), None)
    if first is None:
        return set()
    prose = {k for k, line in enumerate(lines) if _PROSE.fullmatch(line.rstrip())}
    last = max(k for k, line in enumerate(lines) if k not in prose and line.strip()[:1] not in "#")
    return {k for k in prose if not first <= k <= last}


def _parse_indented(text: str, source: FilePath) -> YamlDocument:
    tabbed = next((m for m in _INDENT.finditer(text) if "\t" in m[0]), None)
    if tabbed is None:
        return _parse(text, source)
    # The width of a tab is not known, so every usual one has to give the same data.
    readings, errors = [], []
    for width in (2, 4, 8):
        try:
            readings.append(_parse(_expand_indents(text, width), source))
        except FileError as error:
            errors.append(error)
    if readings and all(reading == readings[0] for reading in readings):
        return readings[0]
    if not readings and not any(" " in indent for indent in _INDENT.findall(text)):
        raise errors[0]
    line = text.count("\n", 0, tabbed.start()) + 1
    raise FileError(source, "tabs and spaces are mixed in the indentation; use spaces", line)


def _expand_indents(text: str, width: int) -> str:
    return _INDENT.sub(lambda indent: indent[0].expandtabs(width), text)


def _parse(text: str, source: FilePath) -> YamlDocument:
    try:
        return build_document(text, source)
    except yaml.MarkedYAMLError as error:
        problem = error.problem or "this cannot be read"
        hint = next((f"; {hint}" for sign, hint in _HINTS.items() if sign in problem), "")
        opened_earlier = any(sign in problem for sign in ("':'", "',' or", "end of stream"))
        mark = (error.context_mark if opened_earlier else None) or error.problem_mark
        line = None if mark is None else mark.line + 1
        if signs := _full_width_signs(text, source, (error.problem_mark or mark)):
            raise combine(signs) from error
        raise FileError(source, f"not valid YAML: {problem}{hint}", line) from error
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise FileError(source, "a control character is in the text; remove it", line) from error
    except FileError:
        raise
    except (ValueError, OverflowError) as error:  # the scanner's own chr() and int()
        raise FileError(source, f"not valid YAML: {error}") from error


def _full_width_signs(text: str, source: FilePath, mark: Any) -> list[FileError]:
    """Name each key with a full-width colon, and any such sign where the parser gave up."""
    errors = []
    for index, line in enumerate(text.split("\n")):
        code = re.sub(r"""(^|\s)#.*|"[^"]*"|'[^']*'""", "", line)
        at_fault = mark is not None and index == mark.line and not _FREE_TEXT.match(code)
        if (at_fault or _WIDE_KEY.match(code)) and (cause := name_full_width(code)):
            errors.append(FileError(source, f"not valid YAML: {cause}", index + 1))
    return errors
