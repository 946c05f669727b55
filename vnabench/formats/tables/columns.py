"""What the heading of a column means."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from vnabench.formats.tables import VARIANCE_ROLES
from vnabench.formats.traces import Entry
from vnabench.units import latin_units, tidy

VALUE_ROLES = ("re", "im", "mag", "db", "loss", "angle")
# A reflection as a Smith chart reads it out. Only a maker's layout tells that a column has these.
IMMITTANCE_ROLES = ("resistance", "reactance", "conductance", "susceptance")
KINDS = {"frequency": "frequency", "position": "length", "minimum": "length", "angle": "angle"}
KINDS |= {"reference": "length", "db": "level", "loss": "level"}

# The first role with a word in the heading wins, so "Log Mag (dB)" is dB. Accents are left off.
_ROLES = {
    "unused": "low high unc uncertainty std stdev sigma err error delay tolerance u95 ±",
    "comment": "comment comments note notes remark remarks",
    "flagged": "flagged",
    "minimum": "min minimum minima minimo null node dmin xmin lmin zmin",
    "vswr": "vswr swr ros roe",
    "loss": "loss rl",
    "db": "db db20 logmag mlog log",
    "angle": "phase angle ang cang arg argument deg degree degrees ° rad radian radians mrad mdeg "
    "ph pha phi theta φ θ winkel grad fase angulo",
    "re": "re real realteil reel reelle reale",
    "im": "im imag imaginary imaginarteil imaginaire imaginaria imaginario",
    "mag": "mag magnitude abs lin linear linmag mlin amplitude modulus rho ρ betrag module modulo",
    "frequency": "frequency frequencies freq fre f hz khz mhz ghz thz "
    "frequenz frequence frecuencia frequenza frequencia",
    "position": "position positions pos distance displacement offset length micrometer micrometre "
    "plunger mm cm um μm mil inch abstand posicion posizione posicao",
    "stimulus": "power time trigger stimulus dbm",
}
_WORDS = {role: set(words.split()) for role, words in _ROLES.items()}
_POSITION_ALONE = {"x", "l", "d", "z", "short"}
_REFLECTION = {"gamma", "γ", "reflection", "refl", "coefficient", "coeff"}
_FILLERS = {"part", "partie", "parte", "of", "in", "s", "u", "return", "reading", "measured"}
_FILLERS |= {"unwrapped", "ohm", "ohms", "ω", "度", *_REFLECTION}
_NOT_A_LABEL = _FILLERS.union(*(_WORDS[role] for role in VALUE_ROLES))
_VOCABULARY = _FILLERS.union(*_WORDS.values())
# As in S11R and Γi: a letter that counts only beside the name of a parameter.
_INITIALS = {"r": "re", "i": "im", "m": "mag", "a": "angle"}
_ONE_PORT_KINDS = {
    "z": {"z", "zin", "impedance", "ohm", "ohms", "ω"},
    "y": {"y", "yin", "admittance"},
}
_UNITS = {
    "frequency": ("hz", "khz", "mhz", "ghz", "thz"),
    "length": ("m", "cm", "mm", "um", "μm", "nm", "inch", "inches", "mil", "mils"),
    "angle": ("rad", "radian", "radians", "deg", "degree", "degrees", "°"),
}

# Signs, phrases, Russian with its endings, and Chinese and Japanese, which have no spaces.
_RESPELT = [
    (re.compile(pattern), word)
    for pattern, word in {
        r"∠|^<|相位|位相角?|相角|角度|[辐幅偏]角|\b(?:фаз[аы]|угол|аргумент)\b": " angle ",
        r"幅度|幅值|模值|模(?![一-鿿])|振幅|大きさ|絶対値|\b(?:модуль|амплитуда)\b": " mag ",
        r"v\.s\.w\.r|standing.wave.ratio|驻波比|驻波系数|(?:電圧)?定在波比|\bксвн?\b": " vswr ",
        r"位置|距離|変位|\b(?:положение|позиция|координата|расстояние|(?:с|пере)мещение)\b": (
            " position "
        ),
        r"频率|周波数|\bчастота\b": " frequency ",
        r"实部|実数?部|実数|\b(?:деиств|веществ|реальн)[а-я]*\.?(?: часть)?": " re ",
        r"虚数?部|虚数|\bмним[а-я]*\.?(?: часть)?": " im ",
        r"波节|最小点|\b(?:минимума?|узел|узла)\b": " minimum ",
        r"反射[系係]数|\b(?:коэф[а-я]*\.? ?)?отр(?:ажения|\.)|\bг\b": " gamma ",
        r"リターンロス|反射損失|反射減衰量|回波损耗": " return loss ",
        r"\b(?:обратные|возвратные) потери": " return loss ",
        r"備考|コメント|\b(?:примечани[ея]|комментарии)\b": " comment ",
        r"\bref\.? ?imp(?:edance)?\b": " z0 ",
        r"の|\bв\b": " ",
        r"(?<![a-z])([szy])\[(\d+)\]\[(\d+)\]": r"\1[\2,\3]",
        r"γ(?=[ri]\b)": "γ ",
        # Rohde & Schwarz's converted reflections and transmissions.
        r"(?<![a-z])([zy]) ?(?:<-|←) ?s(\d)\2(?!\d)": r"\1\2\2",
        r"(?<![a-z])([zy]) ?(?:<-|←) ?s(?=\d)": r"\1froms",
        r"\bs ?t?\((?:port)?(\d+)[,_](?:port)?(\d+)\)": r"s(\1,\2)",
        r"^(real|imag|phase|re|im|db|mag|ang|ph)(?=[szy][\[(_]?\d|trc|mem)": r"\1 ",
        r"^(real|imag|phase|re|im|logmag|linmag|mag|ang)(?=\d)": r"\1 ",
    }.items()
]
_ENTRY = re.compile(
    r"(?<![a-z])([szy])[ _]?[\[(]?(?:([1-9]\d{0,3}) ?[,_] ?([1-9]\d{0,3})|([1-9])([1-9]))(?!\d)",
    re.ASCII,
)
_REFERENCE = re.compile(r"(?<![a-z])z(?:0|ref)(?![\d])(?:[ _\[(]*(?:port)? ?(\d{1,4}))?", re.ASCII)
_METAS_COVARIANCE = re.compile(r"cv\[(\d{1,7})[,_](\d{1,7})\]", re.ASCII)
_UNCERTAINTY = re.compile(r"(?<![a-z])u ?\(|^u[ _]")
_TOKEN = re.compile(r"[a-zα-ω]+\d*|[°±]")
_BRACKETED = re.compile(r"[(\[/] ?([^\W\d_]+|\") ?[)\]]?$")
# What makes a column something other than the plain value.
_RESCALED = re.compile(
    r"%|\^ ?2|\*\* ?2|(?<=\|)2|(?<![a-zа-я])(?:percent|squared|[muμ][us]|mdb"
    r"|(?:[kmuμnpfg]|meg|mega|kilo|milli|micro)(?:ohms?|ω|sie|siemens|mhos?)"
    r"|[мк][а-я]?(?:ом|см))(?![a-zа-я])|[ァ-ー]{2,6}(?:オーム|ジーメンス)|[千兆毫微][欧西]"
)
# What may stand against a unit without being a prefix of it: "FREQ1GHz", "长度mm".
_GLUED = re.compile(r"""[^\s(\[{<"'|/\\_,.:;=-]*$""")
_NO_PREFIX = re.compile(r"[a-z]{2,}\d+")
# A prefix or a factor that stands apart, in brackets: "(k Hz)", "(0.01 mm)", "(mm/10)".
_FACTOR = r"[x×*/]? ?\d[\d.,^*e+−-]*"
_PREFIX_APART = re.compile(
    rf"[(\[] ?((?:[^\w\s]|[^\W\d]|milli|micro|kilo|mega|giga|{_FACTOR})[ .-])$"
)
_FACTOR_AFTER = re.compile(r" ?[x×*/] ?\d[\d.,^e+-]*")
_PREFIXED = {
    "length": re.compile(r"[,_] ?([^\W\d_]{1,2}[mм])$"),
    "frequency": re.compile(r"([^\W\d_]+(?:hz|гц))\b"),
    "angle": re.compile(r"\b((?:[^\W\d_g]|milli|micro)(?:rad|deg|рад))"),
}


@dataclass(frozen=True)
class Column:
    """`label` holds the words that tell one trace from another, such as "trc1"."""

    heading: str
    role: str | None = None
    entry: Entry | None = None
    label: str = ""
    unit: str | None = None


@lru_cache(maxsize=1024)
def parse_heading(heading: str) -> Column:
    text = _respelt(heading[:200])
    if metas := _METAS_COVARIANCE.fullmatch(text):
        return Column(heading, "covariance", ("s", int(metas[1]), int(metas[2])))
    if reference := _REFERENCE.search(text):
        part = "z0_im" if _WORDS["im"] & set(_TOKEN.findall(text)) else "z0_re"
        rescaled = _RESCALED.search(text)
        unit = rescaled[0] if rescaled else None
        return Column(heading, part, ("z", int(reference[1] or 0), 0), unit=unit)
    entry = None
    if match := _ENTRY.search(text):
        i, j = (int(number) for number in match.groups()[1:] if number)
        entry, text = (match[1], i, j), f"{text[: match.start()]} {text[match.end() :]}"
    words = _TOKEN.findall(text)
    if words[:1] in (["var"], ["cov"]):
        variance = "_".join(word for word in words if word in ("var", "cov", "re", "im"))
        return Column(heading, variance if variance in VARIANCE_ROLES else "unused", entry)
    initial = "".join(word for word in words if word not in _REFLECTION)
    if initial in _INITIALS and (entry or len(words) > 1):
        return Column(heading, _INITIALS[initial], entry)
    role = _role(text, words, entry)
    if role not in VALUE_ROLES:
        return Column(heading, role, entry, unit=_unit(role, text, words))
    for kind, signs in _ONE_PORT_KINDS.items():
        entry = entry or ((kind, 1, 1) if signs & set(words) else None)
    label = " ".join(word for word in re.findall(r"[^\W_]+", text) if word not in _NOT_A_LABEL)
    if role in ("re", "im", "mag") and (rescaled := _RESCALED.search(text)):
        return Column(heading, role, entry, unit=rescaled[0])
    return Column(heading, role, entry, label, _unit(role, text, words))


def _respelt(heading: str) -> str:
    """Return a heading in lower case, without accents, and with its words apart."""
    letters = unicodedata.normalize("NFD", tidy(heading).casefold().lstrip(' \t"%!#'))
    text = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", letters)).rstrip(' \t"')
    for pattern, word in _RESPELT:
        text = pattern.sub(word, text)
    text = latin_units(text).lower()
    return re.sub("[a-zα-ω]{3,}", lambda word: _apart(word[0]), text).strip()


def _apart(word: str) -> str:
    """Part two known words that were typed as one, as in FreqGHz and xmm."""
    if word in _VOCABULARY:
        return word
    for k in range(1, len(word) - 1):
        head, tail = word[:k], word[k:]
        symbol_and_unit = head in "fxldz" and tail in (*_UNITS["frequency"], "mm", "cm")
        if symbol_and_unit or (k > 1 and tail not in ("in", "of") and {head, tail} <= _VOCABULARY):
            return f"{head} {tail}"
    return word


def _role(text: str, words: list[str], entry: Entry | None) -> str | None:
    found = set(words)
    if _UNCERTAINTY.search(text):
        return "uncertainty"
    if text.count("|") == 2 or (found and found <= _REFLECTION):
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
        return _with_prefix(known, text)
    if kind in _PREFIXED and (prefixed := _PREFIXED[kind].search(text)):
        return prefixed[1]
    if kind == "length" and words[-1:] == ["in"]:
        return "in"
    bracketed = _BRACKETED.search(text)
    return bracketed[1] if bracketed and kind in ("length", "frequency") else None


def _with_prefix(unit: str, text: str) -> str:
    """Return a unit with whatever seems to scale it, such as a μ that an encoding has garbled."""
    found = re.search(rf"(?<![a-zα-ω]){unit}(?![a-zα-ω])", text)
    if found is None or unit == "°":
        return unit
    before, after = text[: found.start()], text[found.end() :]
    prefix = "".join(_GLUED.findall(before))
    a_word = len(prefix) > 1 and prefix.isalpha() and unit not in ("m", "hz")
    if a_word or _NO_PREFIX.fullmatch(prefix):
        prefix = ""
    apart, factor = _PREFIX_APART.search(before), _FACTOR_AFTER.match(after)
    return (apart[1] if apart else prefix) + unit + (factor[0] if factor else "")
