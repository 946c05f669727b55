"""Values as they are typed on a command line."""

import glob
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from vnabench.errors import FileError, InputError
from vnabench.network import Coax, Line, Waveguide, parse_line
from vnabench.units import parse_quantity, words_and_numbers

_Key = TypeVar("_Key")


@contextmanager
def option(name: str) -> Iterator[None]:
    """Name the option in errors raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def quantity(name: str, text: str | None, kind: str) -> float | None:
    with option(name):
        return None if text is None else parse_quantity(text, kind)


def band(text: str | None) -> tuple[float, float] | None:
    return _pair("--band", text, ("frequency", "frequency"), "LOW:HIGH, as in 3GHz:18GHz")


def phase(text: str | None) -> tuple[float, float] | None:
    return _pair("--phase", text, ("frequency", "angle"), "AT:VALUE, as in 10GHz:-120deg")


def lengths(text: str, unit: str | None) -> list[float]:
    """Read "0,2.5,5" in `unit`, or "0mm,2.5mm,5mm". Semicolons allow decimal commas."""
    items = re.split(r"\s*;\s*" if ";" in text else r"\s*,\s*|\s+(?=[-+.\d])", text.strip(" ,;"))
    with option("--positions"):
        if "" in items:
            raise InputError(f"one is missing in '{text}'")
        if unit is None and any(not item[-1:].isalpha() for item in items):
            raise InputError("they need a unit; add --unit mm")
        return [parse_quantity(x if x[-1:].isalpha() else f"{x} {unit}", "length") for x in items]


def assignments(
    name: str, texts: Iterable[str], key: Callable[[str], _Key], example: str
) -> dict[_Key, str]:
    """Read options such as "1,2=FILE"."""
    found: dict[_Key, str] = {}
    with option(name):
        for text in texts:
            left, equals, value = text.partition("=")
            if not (equals and value):
                raise InputError(f"write it as in {example}, not '{text}'")
            if key(left) in found:
                raise InputError(f"{left} is given twice")
            found[key(left)] = value
    return found


def line(name: str | None, eps_r: float | None) -> Line | None:
    if name is None:
        return None
    with option("--line"):
        named = parse_line(name)
    if eps_r is None:
        return named
    with option("--eps-r"):
        return Waveguide(named.name, eps_r=eps_r) if isinstance(named, Waveguide) else Coax(eps_r)


def number_or_path(text: str) -> Path | complex:
    """Read a reflection such as 0.1 or 0.05-0.02j; anything else names a file."""
    try:
        return complex(text)
    except ValueError:
        return Path(text)


def file_list(texts: Iterable[str]) -> list[str]:
    """Split lists such as "a.s1p,b.s1p". A comma may also be part of a file's name."""
    names: list[str] = []
    for text in texts:
        names += [text] if Path(text).exists() else re.split(r"(?<=[a-zA-Z]),", text)
    return names


def port(text: str) -> int:
    if not text.strip().isdecimal():
        raise InputError(f"'{text}' is not a port's number")
    return int(text)


def paths(texts: Iterable[str | Path]) -> list[Path]:
    """Expand the wildcards that a shell has left, with numbers in the order of their values."""
    found = []
    for text in map(str, texts):
        if Path(text).exists() or not any(sign in text for sign in "*?["):
            found.append(Path(text))
        elif matches := glob.glob(text):  # noqa: PTH207 - the pattern may be absolute
            found += sorted(map(Path, matches), key=lambda x: words_and_numbers(str(x)))
        else:
            raise FileError(text, "no file matches")
    return found


def refuse_overwriting(out: Path, inputs: Iterable[Path]) -> None:
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        raise FileError(out, "it is one of the inputs; write to another file")


def refuse_unfit(out: Path, *endings: str) -> None:
    """Refuse, before any work, a place where a page or XML would replace data or cannot go."""
    if out.is_dir():
        raise FileError(out, f"this is a folder; name a file that ends in {endings[0]}")
    if out.suffix.lower() not in endings:
        raise FileError(out, f"end the name in {endings[0]}")
    if blocking := next((place for place in out.parents if place.is_file()), None):
        raise FileError(out, f"cannot be written: {blocking} is not a folder")


def _pair(
    name: str, text: str | None, kinds: tuple[str, str], form: str
) -> tuple[float, float] | None:
    if text is None:
        return None
    with option(name):
        if text.count(":") != 1:
            raise InputError(f"write {form}, not '{text}'")
        first, second = map(parse_quantity, text.split(":"), kinds)
    return first, second
