"""Numbers in words, and a user's text made safe for pages, plots and XML."""

import html
import re
from collections.abc import Iterable
from itertools import chain, count

from vnabench.network.arrays import Complex

# XML 1.0 has no way to hold these, and UTF-8 none to hold a lone surrogate.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def writable(text: str) -> str:
    return _UNWRITABLE.sub("\ufffd", text)


def plot_text(text: str) -> str:
    """Escape a label: plotly reads tags, `%{...}` templates and `$...$` formulas in it."""
    return html.escape(writable(text), quote=False).replace("%", "&#37;").replace("$", "&#36;")


def typeset(text: str) -> str:
    """Turn the ASCII of `amount` into what a page shows. Not for a user's own text."""
    text = re.sub(r"(?<![e\w])-", "−", text).replace(" deg", "°").replace("ohm", "Ω")
    return re.sub(r" u(?=[HF]\b)", " µ", re.sub(r"\binf\b", "∞", text))


def references(z0: Complex) -> str:
    """Describe reference impedances (F,N)."""
    if (z0 != z0[0]).any():
        return "varies with frequency"
    shown = [f"{z:.6g}" if z.imag else f"{z.real:.6g}" for z in z0[0].tolist()]
    return f"{shown[0] if len(set(shown)) == 1 else ', '.join(shown)} Ω"


def distinct(names: Iterable[str]) -> list[str]:
    """Number the repeats among some names, as in "match", "match (2)"."""
    taken: dict[str, None] = {}
    for name in names:
        numbered = (f"{name} ({number})" for number in count(2))
        taken[next(x for x in chain([name], numbered) if x not in taken)] = None
    return list(taken)
