"""The ways in which people write one word: its case, its hyphens, and its other names."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache

from vnabench.errors import InputError, suggestion

_OTHER_NAMES = {
    "analyzer": "analyser vna",
    "center": "centre",
    "renormalize": "renormalise",
    "ifbandwidth": "ifbw",
    "load": "match matched matchedload",
    "slidingload": "slidingmatch",
    "thru": "through",
    "oneport": "1port sol osl osm",
    "twoport": "2port",
    "multiport": "nport",
    "solt": "tosm oslt",
    "unknownthru": "unknownthrough solr uosm",
    "coax": "coaxial",
    "log": "logarithmic",
    "linear": "lin",
    "male": "m plug",
    "female": "f jack",
}
_MEANING = {other: word for word, others in _OTHER_NAMES.items() for other in others.split()}


def fold(word: object) -> object:
    """Return what all spellings of a word have in common. Anything but text is left alone."""
    return _folded(word) if isinstance(word, str) else word


@lru_cache(maxsize=1024)
def _folded(word: str) -> str:
    bare = re.sub(r"(?<=\w)[-\s_\u2010-\u2013]+", "", unicodedata.normalize("NFKC", word).strip())
    return _MEANING.get(bare.casefold(), bare.casefold())


def respell(word: object, choices: Iterable[object]) -> object:
    """Return the one choice that a word is a spelling of, or else the word."""
    meant = {choice for choice in choices if fold(choice) == fold(word)}
    return meant.pop() if isinstance(word, str) and len(meant) == 1 else word


def checked_choice(word: object, choices: Sequence[str], what: str) -> str | None:
    """Return an optional argument as `choices` spell it, whatever its case."""
    if word is None:
        return None
    for choice in choices:
        if choice.lower() == str(word).strip().lower():
            return choice
    raise InputError(f"'{word}' is not {what}; {suggestion(str(word), choices)}")
