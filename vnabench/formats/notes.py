"""Comments: a user's own, and those that carry what a format has no field for."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from vnabench.formats.text import exact_text
from vnabench.network.arrays import Mask, Real
from vnabench.network.core import Network
from vnabench.network.grid import bands
from vnabench.network.parameters import WAVES, Waves

OURS = "vnabench: "

# A user's comment that a reader could take for an instruction is written behind this mark.
_LITERAL = "' "
_LOADED = re.compile(
    r"^\W*(vnabench:|gamma|port\W*impedance|(terminal|modal) data|s\d+p file)"
    r"|(power|pseudo|traveling) definition|^'",
    re.I,
)
_WAVES = re.compile(r"(S-parameter uses the|with) (power|pseudo|traveling) definition")
_FLAGGED = "flagged, and not to be trusted, at "
_NO_REVERSE = f"{OURS}only port 1 was driven, so S12 and S22 are not measured; the zeros stand in"
_LABEL = re.compile(rf"{OURS}port (\d{{1,4}}) is labelled ?(.*)")
_HERTZ = r"\d+(?:\.\d+)?(?:e[-+]\d\d)?"
_BAND = re.compile(rf"\b({_HERTZ})(?: to ({_HERTZ}))? Hz")
_BANDS_PER_LINE = 2


@dataclass(frozen=True)
class Notes:
    """All that a file says besides its numbers."""

    comments: tuple[str, ...] = ()
    port_labels: tuple[str, ...] | None = None
    waves: Waves = "power"
    flagged_bands: tuple[tuple[float, float], ...] = ()
    #: The file says that its zeros for S12 and S22 are no readings.
    no_reverse: bool = False


def read_notes(texts: Iterable[str], ports: int, waves: Waves = "power") -> Notes:
    """Interpret comments, given without their comment marks."""
    comments, labels, no_reverse = [], {}, False
    flagged: list[tuple[float, float]] = []
    for text in texts:
        if text.startswith(_LITERAL):
            comments.append(text.removeprefix(_LITERAL))
        elif text.startswith(OURS + _FLAGGED):
            flagged += [(float(low), float(high or low)) for low, high in _BAND.findall(text)]
        elif text == _NO_REVERSE:
            no_reverse = True
        elif label := _LABEL.fullmatch(text):
            labels[int(label[1])] = label[2]
        elif not text.startswith(OURS):
            if stated := _WAVES.search(text):
                waves = next(kind for kind in WAVES if kind == stated[2])
            if not _WAVES.fullmatch(text):
                comments.append(text)
    ordered = tuple(labels[port] for port in range(1, ports + 1) if port in labels)
    labelled = ordered if len(ordered) == ports else None
    return Notes(tuple(comments), labelled, waves, tuple(flagged), no_reverse)


def is_literal(text: str) -> bool:
    """Tell whether a comment is marked as a user's own, to be given no meaning."""
    return text.startswith(_LITERAL)


def note_lines(network: Network, *, labels: bool = True, zeros: bool = False) -> Iterator[str]:
    """Yield the comments to write, one line each, without comment marks.

    `zeros` says that the file has zeros in place of an S12 and S22 that were not measured.
    """
    for comment in network.comments:
        for line in map(_one_line, comment.splitlines() or [""]):
            yield _LITERAL + line if _LOADED.search(line) else line
    if zeros:
        yield _NO_REVERSE
    for line in band_lines(network.f, network.flagged):
        yield OURS + _FLAGGED + line
    for port, label in enumerate((network.port_labels or ()) if labels else (), 1):
        yield f"{OURS}port {port} is labelled {_one_line(label)}"
    if network.waves != "power" or network.z0.imag.any():
        yield f"S-parameter uses the {network.waves} definition"


def band_lines(f: Real, chosen: Mask) -> Iterator[str]:
    """Name every chosen stretch of a grid exactly, a few to a line."""
    named = [" to ".join(map(exact_text, dict.fromkeys(ends))) + " Hz" for ends in bands(f, chosen)]
    for start in range(0, len(named), _BANDS_PER_LINE):
        yield ", ".join(named[start : start + _BANDS_PER_LINE])


def _one_line(text: str) -> str:
    """Blank out whatever could end a line or a file."""
    return re.sub(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028\u2029\ufeff]", " ", text).rstrip()


def comment_text(after_mark: str) -> str:
    """Return a comment without the one space that usually follows its mark."""
    return after_mark.removeprefix(" ").rstrip()
