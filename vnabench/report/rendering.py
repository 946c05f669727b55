"""Filling the page templates. Every value is escaped unless a template marks it as safe."""

from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vnabench._version import __version__
from vnabench.errors import VnabenchError
from vnabench.report.text import writable

if TYPE_CHECKING:
    from jinja2 import Environment

_TEMPLATES = Path(__file__).with_name("templates")
_LONGEST_FOOT = 80


def render(template: str, title: str, **values: Any) -> str:
    # Escaped character by character, the title can stand in a style sheet.
    foot = "".join(f"\\{ord(character):06x}" for character in title[:_LONGEST_FOOT])
    values.update(title=title, page_foot=foot, version=__version__, style=asset("style.css"))
    return writable(_environment().get_template(template).render(values))


@cache
def asset(name: str) -> str:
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

    return jinja2.Environment(
        loader=jinja2.FunctionLoader(asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        optimized=False,
    )
