"""Filling and writing pages. Every value is escaped unless a template marks it as safe."""

import base64
import re
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import orjson
from numpy.typing import NDArray

from vnabench._version import __version__
from vnabench.errors import InputError, VnabenchError
from vnabench.formats.atomic import write_atomically
from vnabench.report.text import typeset, writable

if TYPE_CHECKING:
    from jinja2 import Environment

_TEMPLATES = Path(__file__).with_name("templates")
_LONGEST_FOOT = 80
_FEWEST_POOLED = 32
_FIRST_WAIT = 0.2  # s
_NOT_RELATIVE = re.compile(r"\s*([/\\]|[^/]*:|$)")


def render(template: str, title: str, **values: Any) -> str:
    # Escaped character by character, the title can stand in a style sheet.
    foot = "".join(f"\\{ord(character):06x}" for character in title[:_LONGEST_FOOT])
    values.update(title=title, page_foot=foot, version=__version__, style=_asset("style.css"))
    return writable(_environment().get_template(template).render(values))


def write_page(
    path: str | PathLike[str], page: str, figures: Mapping[str, Any], script: str | None
) -> None:
    """Append the data and the code, which are too large to pass through the template."""
    if script is not None and _NOT_RELATIVE.match(script):
        raise InputError(f"the script '{script}' must be a relative URL, such as ../report.js")
    parts = [page.encode("utf-8")]
    for name, text in (_pooled(figures) if script else _plain(figures)).items():
        # Inside a script element only "<" can end the element or open a comment.
        safe = text.replace(b"<", b"\\u003c")
        parts += [
            f'\n<script type="application/json" id="data-{name}">'.encode(),
            safe,
            b"</script>",
        ]
    if figures and not script:
        for code in (plotly_script(), _own_script()):
            parts += [b"\n<script>", code, b"</script>"]
    write_atomically(path, [*parts, b"\n</body>\n</html>\n"])


def write_script(path: str | PathLike[str]) -> None:
    """Write plotly.js and the pages' own code as one file, for many pages to share."""
    write_atomically(path, [plotly_script(), b"\n;\n", _own_script()])


@cache
def warm_up(many: bool) -> None:
    """Import and compile what the pages of one result, or of `many`, need before any is due."""
    for module in ("page", "junit", *("batch", "states") * many):
        import_module(f"vnabench.report.{module}")
    import_module("vnabench.formats.tables.writer")
    import_module("numpy.ma")  # numpy's medians load it on first use
    for template in ("head.html", "parts.html", "report.html", *["batch.html"] * many):
        _environment().get_template(template)
    _asset("style.css")
    _own_script()


@contextmanager
def warming_up(many: bool) -> Iterator[None]:
    """Do the `warm_up` beside a block, once that has come to its first long wait."""
    (timer := threading.Timer(_FIRST_WAIT, warm_up, [many])).start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()


def packed(values: NDArray[Any]) -> dict[str, str]:
    """Return numbers as the page's script unpacks them: little-endian floats in base64."""
    kind = "f4" if values.dtype == np.float32 else "f8"
    data = values.astype(f"<{kind}", copy=False).tobytes()
    return {"dtype": kind, "bdata": base64.b64encode(data).decode("ascii")}


def _plain(figures: Mapping[str, Any]) -> dict[str, bytes]:
    option = orjson.OPT_SERIALIZE_NUMPY
    return {name: orjson.dumps(figure, option=option) for name, figure in figures.items()}


def _pooled(figures: Mapping[str, Any]) -> dict[str, bytes]:
    """Hold each long array once, and packed: most traces share their frequencies."""
    numbers: dict[tuple[str, bytes], int] = {}
    pool: list[dict[str, str]] = []

    def refer(values: NDArray[Any]) -> object:
        if values.size < _FEWEST_POOLED:
            return orjson.Fragment(orjson.dumps(values, option=orjson.OPT_SERIALIZE_NUMPY))
        number = numbers.setdefault((values.dtype.char, values.tobytes()), len(pool))
        if number == len(pool):
            pool.append(packed(values))
        return {"pooled": number}

    texts = {name: orjson.dumps(figure, default=refer) for name, figure in figures.items()}
    return {**texts, "pool": orjson.dumps(pool)} if pool else texts


def _own_script() -> bytes:
    code = "\n".join(map(_asset, ("plots.js", "report.js", "batch.js", "states.js")))
    return f"(() => {{\n{code}}})();\n".encode()


@cache
def _asset(name: str) -> str:
    return (_TEMPLATES / name).read_text(encoding="utf-8")


def plotly_script() -> bytes:
    """Read plotly.js from the installed package, without the cost of importing it."""
    spec = find_spec("plotly")
    path = Path(spec.origin or "" if spec else "").parent / "package_data" / "plotly.min.js"
    if spec is None or not path.is_file():
        raise VnabenchError("the report needs plotly's plotly.min.js; install plotly again")
    return path.read_bytes()


@cache
def _environment() -> "Environment":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,
    )
    environment.filters["typeset"] = typeset
    return environment
