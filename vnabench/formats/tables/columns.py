"""What the heading of a column means."""

import re
from dataclasses import dataclass

from vnabench.formats.numbers import tidy
from vnabench.formats.traces import Entry

VALUE_ROLES = ("re", "im", "mag", "db", "loss", "angle")
VARIANCE_ROLES = ("var_re", "cov_re_im", "var_im")

# The first role with a word in the heading wins, so "Log Mag (dB)" is dB.
_ROLES = {
    "unused": "low high unc uncertainty std stdev sigma err error delay tolerance u95 ±",
    "comment": "comment comments note notes remark remarks",
    "flagged": "flagged",
    "minimum": "min minimum minima null node dmin xmin lmin zmin 波节",
    "vswr": "vswr swr 驻波比",
    "loss": "loss rl",
    "db": "db logmag mlog log",
    "angle": "phase angle ang arg deg degree degrees ° rad radian radians "
    "ph phi theta φ θ 相位 相角",
    "re": "re real 实部",
    "im": "im imag imaginary 虚部",
    "mag": "mag magnitude abs lin linear linmag mlin amplitude modulus rho ρ 幅度 幅值",
    "frequency": "frequency frequencies freq f hz khz mhz ghz thz 频率",
    "position": "position positions pos distance displacement offset length micrometer micrometre "
    "plunger mm cm um μm mil inch 位置",
    "stimulus": "power time trigger stimulus dbm",
}
_WORDS = {role: set(words.split()) for role, words in _ROLES.items()}
_POSITION_ALONE = {"x", "l", "d", "z", "short"}
_FILLERS = {"part", "of", "in", "s", "gamma", "γ", "reflection", "coefficient", "return", "u"}
_FILLERS |= {"reading", "measured", "refl", "coeff", "ohm", "ohms", "ω"}
_ONE_PORT_KINDS = {
    "z": {"z", "zin", "impedance", "ohm", "ohms", "ω"},
    "y": {"y", "yin", "admittance"},
}
_UNITS = {
    "frequency": ("hz", "khz", "mhz", "ghz", "thz"),
    "length": ("m", "cm", "mm", "um", "μm", "nm", "inch", "mil"),
    "angle": ("rad", "radian", "radians"),
}
KINDS = {"frequency": "frequency", "position": "length", "minimum": "length", "angle": "angle"}
KINDS |= {"reference": "length", "db": "level", "loss": "level"}

_GLUED = re.compile(r"^(real|imag|phase|re|im|db|mag|ang|ph)(?=[szy][\[(_]?\d|trc|mem)")
_ENTRY = re.compile(
    r"(?<![a-z])([szy])[ _]?[\[(]?(?:([1-9]\d{0,3}) ?[,_] ?([1-9]\d{0,3})|([1-9])([1-9]))(?!\d)",
    re.ASCII,
)
_REFERENCE = re.compile(r"(?<![a-z])z(?:0|ref)(?![\d])(?:[ _\[(]*(?:port)? ?(\d{1,4}))?", re.ASCII)
_METAS_COVARIANCE = re.compile(r"cv\[(\d{1,7})[,_](\d{1,7})\]", re.ASCII)
_UNCERTAINTY = re.compile(r"(?<![a-z])u ?\(|^u[ _]")
_TOKEN = re.compile(r"位置|频率|相位|相角|幅度|幅值|实部|虚部|驻波比|波节|[a-zα-ω]+\d*|[°±]")
_BRACKETED = re.compile(r"[(\[/] ?([^\W\d_]+|\") ?[)\]]?$")


@dataclass(frozen=True)
class Column:
    """`label` holds the words that tell one trace from another, such as "trc1"."""

    heading: str
    role: str | None = None
    entry: Entry | None = None
    label: str = ""
    unit: str | None = None


def parse_heading(heading: str) -> Column:
    text = _GLUED.sub(r"\1 ", tidy(heading[:200]).casefold().strip(' \t"%!#'))
    if metas := _METAS_COVARIANCE.fullmatch(text):
        return Column(heading, "covariance", ("s", int(metas[1]), int(metas[2])))
    if reference := _REFERENCE.search(text):
        part = "z0_im" if _WORDS["im"] & set(_TOKEN.findall(text)) else "z0_re"
        return Column(heading, part, ("z", int(reference[1] or 0), 0))
    entry = None
    if match := _ENTRY.search(text):
        i, j = (int(number) for number in match.groups()[1:] if number)
        entry, text = (match[1], i, j), f"{text[: match.start()]} {text[match.end() :]}"
    words = _TOKEN.findall(text)
    if words[:1] in (["var"], ["cov"]):
        variance = "_".join(word for word in words if word in ("var", "cov", "re", "im"))
        return Column(heading, variance if variance in VARIANCE_ROLES else "unused", entry)
    role = _role(text, words, entry)
    if role not in VALUE_ROLES:
        return Column(heading, role, entry, unit=_unit(role, text, words))
    for kind, signs in _ONE_PORT_KINDS.items():
        entry = entry or ((kind, 1, 1) if signs & set(words) else None)
    known = _FILLERS.union(*(_WORDS[each] for each in VALUE_ROLES))
    label = " ".join(word for word in re.findall(r"[^\W_]+", text) if word not in known)
    return Column(heading, role, entry, label, _unit(role, text, words))


def _role(text: str, words: list[str], entry: Entry | None) -> str | None:
    found = set(words)
    if _UNCERTAINTY.search(text):
        return "uncertainty"
    if text.count("|") == 2:
        found.add("mag")
    if found & {"ref", "reference"} and found & (_WORDS["minimum"] | _WORDS["position"]):
        return "reference"
    role = next((role for role, signs in _WORDS.items() if found & signs), None)
    if role is None and entry is None and words[:1] and words[0] in _POSITION_ALONE:
        return None if found & _ONE_PORT_KINDS["z"] - {"z"} else "position"
    return role


def _unit(role: str | None, text: str, words: list[str]) -> str | None:
    """Return the unit that a heading states. One that is not known is refused when it is used."""
    kind = KINDS.get(role or "", "")
    if known := next((word for word in words if word in _UNITS.get(kind, ())), None):
        return "rad" if kind == "angle" else known
    if kind == "length" and words[-1:] in (["in"], ["inches"]):
        return "in"
    bracketed = _BRACKETED.search(text)
    return bracketed[1] if bracketed and kind in ("length", "frequency") else None
