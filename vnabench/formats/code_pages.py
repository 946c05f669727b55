"""Telling which code page a text is in, when it is not Unicode."""

import codecs
import io
import locale
import re
from collections.abc import Callable
from itertools import islice

_HIGH_BYTES = re.compile(rb"[\x80-\xff]+")
_UNDECODED = re.compile("[\udc80-\udcff]")
_FOREIGN = re.compile(r"[^\0-\x7f]")
_SAMPLED_LINES, _SAMPLED_BYTES = 300, 2000

_ACCENTED = "[À-ÖØ-öø-ž]"
# Signs count only where they usually stand, as the same bytes begin Japanese letters.
_SIGNS = (
    r"(?<![^\0-\x7f\xa0“«])(?:[°µ±²³·×€£§©®™º№«»]{1,2}|[–—•…](?![A-Za-z]))(?![^\0-\x7f\xa0”»])"
    r"|\xa0|(?<=[A-Za-z\d])[’–—](?![^\0-\x7f])|“(?=[^\n]*”)|(?<![^\0-\x7f€°])”(?![A-Za-z])"
    r"|„(?=[^\n]*“)|‘(?=[ -~]*’)"
)
_IN_LATIN_WORDS = re.compile(
    rf"{_SIGNS}|(?<=[A-Za-z]){_ACCENTED}{{1,2}}(?![^\0-\x7f\xa0’”»])"
    rf"|(?<![^\0-\x7f\xa0’“«])(?:{_ACCENTED}(?=[a-z]|[A-Z]{{2}})"
    r"|[àèéØ](?![^\s.,])|Ø(?=[\d.,]+ ?mm))"
)
_IN_RUSSIAN_WORDS = re.compile(rf"{_SIGNS}|[«»]|(?<![^\W\d_])(?:[А-ЯЁ]*[а-яё]*)(?![^\W\d_])")
_SHORT_RUNS_OF_LETTERS = re.compile(rf"{_SIGNS}|(?<![^\0-\x7f]){_ACCENTED}{{1,2}}(?![^\0-\x7f])")
_BESIDE_PLAIN_LETTERS = re.compile(
    rf"{_SIGNS}|(?<=[A-Za-z]){_ACCENTED}+|{_ACCENTED}{{1,4}}(?=[A-Za-z])"
)


def _share_matching(pattern: re.Pattern[str]) -> Callable[[str], float]:
    return lambda text: 1 - _count(pattern.sub("", text)) / max(_count(text), 1)


def _share_common(encoding: str, *rows: range) -> Callable[[str], float]:
    """Both national standards put signs and everyday characters in rows of their own."""

    def share(text: str) -> float:
        codes = [letter.encode(encoding, "ignore") for letter in _FOREIGN.findall(text)]
        common = sum(len(code) == 2 and any(code[0] in row for row in rows) for code in codes)
        return common / max(len(codes), 1)

    return share


def _count(text: str) -> int:
    return len(_FOREIGN.findall(text))


# How much of a decoded text is as its writers would write it. The first wins a tie.
_LIKENESS = {
    "cp1252": _share_matching(_IN_LATIN_WORDS),
    "cp1251": _share_matching(_IN_RUSSIAN_WORDS),
    "gb18030": _share_common("gb2312", range(0xA1, 0xA4), range(0xA6, 0xA7), range(0xB0, 0xD8)),
    "cp932": _share_common("cp932", range(0x81, 0x85), range(0x87, 0xA0)),
}
_NAMES = {
    "cp1252": "Western (cp1252)",
    "cp1251": "Cyrillic (cp1251)",
    "gb18030": "Chinese (GBK)",
    "cp932": "Japanese (Shift-JIS)",
}
_LATIN_PAGES = ("cp1250", "cp1252", "cp1254", "cp1257", "iso8859-1", "iso8859-2", "iso8859-15")


def decode_legacy(raw: bytes) -> tuple[str, str | None]:
    """Return the text, and the name of the code page if that is a guess."""
    if b"\0" in raw.rstrip(b"\0"):
        return raw.decode("cp1252", "replace"), None
    lines = (line[:_SAMPLED_BYTES] for line in io.BytesIO(raw) if not line.isascii())
    sample = b"\n".join(islice(lines, _SAMPLED_LINES))
    if _is_mostly_utf8(sample):
        # Another program has added a few letters of its own.
        mixed = raw.decode("utf-8", "surrogateescape")
        return _UNDECODED.sub(lambda byte: _western(ord(byte[0]) & 0xFF), mixed), None
    likeness = {
        page: share(sample.decode(page, "replace"))
        for page, share in _LIKENESS.items()
        if _decodes(raw, page)
    }
    best = max(likeness, key=likeness.__getitem__, default="cp1252")
    own = _own_code_page()
    if own and _decodes(raw, own):
        text = sample.decode(own, "replace")
        if _is_natural(text, own):
            return raw.decode(own), None
        accented = own in _LATIN_PAGES and _share_matching(_SHORT_RUNS_OF_LETTERS)(text) == 1
        if likeness.get(best, 0) < 1 or (accented and best != "gb18030"):
            return raw.decode(own), _NAMES.get(own, own)
    natural = [page for page, share in likeness.items() if share == 1]
    clear = natural[:1] == ["cp1252"] or natural == ["gb18030"]
    return raw.decode(best, "replace"), None if clear else _NAMES[best]


def _own_code_page() -> str | None:
    try:
        name = codecs.lookup(locale.getencoding()).name
    except LookupError:
        return None
    return None if name in ("utf-8", "ascii") else name


def _is_natural(text: str, page: str) -> bool:
    """Tell whether the computer's own page gives sense. One byte to a letter always decodes."""
    if page in _LATIN_PAGES and page != "cp1252":
        return _share_matching(_BESIDE_PLAIN_LETTERS)(text) == 1
    if page == "cp1252":
        return _LIKENESS[page](text) == 1
    if page == "cp1251":
        return _LIKENESS[page](text) > 0.8
    if page in ("gbk", "gb18030"):
        return _LIKENESS["gb18030"](text) > 0.5
    return True


def _is_mostly_utf8(sample: bytes) -> bool:
    runs = _HIGH_BYTES.findall(sample)
    valid = sum(_decodes(run, "utf-8") for run in runs)
    if not valid or 2 * valid < len(runs) or _decodes(sample, "gb2312"):
        return False
    # What is added is a stray letter or two, where a word in another code page is longer.
    return all(
        len(run) <= 2 or _decodes(run[:-1], "utf-8") or _decodes(run, "utf-8") for run in runs
    )


def _decodes(raw: bytes, encoding: str) -> bool:
    try:
        raw.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _western(byte: int) -> str:
    return bytes([byte]).decode("cp1252", "replace")
