"""Keysight's XML kit files."""

import math
import re
from collections import Counter
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from vnabench.errors import FileError, InputError
from vnabench.findings import warn
from vnabench.formats.text import read_text
from vnabench.network.lines import SPEED_OF_LIGHT, Waveguide
from vnabench.network.standards import Kind, Kit, Standard
from vnabench.units import parse_number

_MAX_XKT_BYTES = 16 * 2**20

_KINDS: dict[str, Kind] = {
    "OpenStandard": "open",
    "ShortStandard": "short",
    "FixedLoadStandard": "load",
    "SlidingLoadStandard": "sliding-load",
    "ArbitraryImpedanceStandard": "impedance",
    "ThruStandard": "thru",
}
_NO_LIMIT = 999e9


def read_xkt(path: Path) -> Kit:
    """Read a kit. A standard of a kind that has no model here is left out, with a warning."""
    root = _parse(path)
    connectors = {
        f"{_text(each, 'Family')} {_text(each, 'Gender')}": each
        for each in root.iterfind("ConnectorList/*")
    }
    standards = []
    for element in _in_order_of_use(root):
        label = _text(element, "Label") or f"standard {_text(element, 'StandardNumber')}"
        if element.tag not in _KINDS:
            warn(
                "standard-left-out",
                f"{path}: '{label}' is left out; a {element.tag} has to be defined by a data file",
            )
            continue
        try:
            standards.append(_standard(element, label, connectors))
        except InputError as error:
            cause = str(error).removeprefix(f"standard '{label}': ")
            raise FileError(path, f"standard '{label}': {cause}") from error
    if not standards:
        raise FileError(path, "the kit holds no standard that can be used")
    return Kit(_text(root, "CalKitLabel") or path.stem, _named_apart(standards), (path,))


def _parse(path: Path) -> Element:
    # The text is decoded already, whatever encoding the declaration names.
    text = re.sub(r"\A\s*<\?xml[^>\n]*\?>", "", read_text(path, _MAX_XKT_BYTES))
    try:
        root: Element = fromstring(text, forbid_dtd=True)
    except DefusedXmlException as error:
        raise FileError(path, "a kit file may not declare a document type or entities") from error
    except ParseError as error:
        cause = str(error).rpartition(": line")[0]
        raise FileError(path, f"not valid XML: {cause}", error.position[0]) from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "CalKit":
        raise FileError(path, f"this is not a Keysight kit: it starts with <{root.tag:.40}>")
    return root


def _in_order_of_use(root: Element) -> list[Element]:
    """Sort the standards as the kit's classes prefer them."""
    listed = " ".join(each.text or "" for each in root.iter("StandardsList"))
    rank = {number: place for place, number in enumerate(dict.fromkeys(re.findall(r"\d+", listed)))}
    return sorted(
        root.iterfind("StandardList/*"),
        key=lambda each: rank.get(_text(each, "StandardNumber"), len(rank)),
    )


def _standard(element: Element, label: str, connectors: dict[str, Element]) -> Standard:
    kind = _KINDS[element.tag]
    ends = [" ".join((each.text or "").split()) for each in element.iterfind("PortConnectorIDs")]
    # A standard that names no connector can only mean the kit's, if those are all alike.
    possible = [connectors[end] for end in ends if end in connectors] or connectors.values()
    media = {_medium(connector) for connector in possible}
    if len(media) != 1:
        raise InputError("its connectors are missing from the kit, or are of different lines")
    line, z0 = media.pop()
    high = _number(element, "MaximumFrequencyHz")
    return Standard(
        label,
        kind,
        line=line,
        delay=_number(element, "Offset/OffsetDelay"),
        loss=_number(element, "Offset/OffsetLoss"),
        offset_z0=_number(element, "Offset/OffsetZ0"),
        capacitance=_polynomial(element, "C") if kind == "open" else (),
        inductance=_polynomial(element, "L") if kind == "short" else (),
        impedance=_termination(element) if kind == "impedance" else None,
        z0=z0,
        band=(_number(element, "MinimumFrequencyHz"), math.inf if high == _NO_LIMIT else high),
        connector=" to ".join(ends),
    )


def _medium(connector: Element) -> tuple[Waveguide | None, float]:
    """Return a connector's guide, if it has one, and its system impedance."""
    z0 = _number(connector, "SystemZ0")
    if connector.tag != "Waveguide":
        return None, z0
    cutoff = _number(connector, "CutoffFrequencyHz")
    if cutoff <= 0:
        raise InputError("its waveguide has no cutoff frequency")
    # Its tag is also met misspelt, as HeightWidthRadio.
    ratios = (each.tag for each in connector if each.tag.endswith(("Ratio", "Radio")))
    ratio = next(ratios, "HeightWidthRatio")
    a = SPEED_OF_LIGHT / (2 * cutoff)
    return Waveguide(a=a, b=a * _number(connector, ratio)), z0


def _polynomial(element: Element, letter: str) -> tuple[float, ...]:
    return tuple(_number(element, f"{letter}{power}") for power in range(4))


def _termination(element: Element) -> complex:
    parts = {each.tag[:4].lower(): each.tag for each in element.iterfind("TerminationImpedance/*")}
    real, imaginary = (
        _number(element, f"TerminationImpedance/{parts.get(part, part.title())}")
        for part in ("real", "imag")
    )
    return complex(real, imaginary)


def _named_apart(standards: list[Standard]) -> tuple[Standard, ...]:
    """Add the connector, and failing that a count, to a label that several standards have."""
    labels = Counter(standard.name.casefold() for standard in standards)
    seen: Counter[str] = Counter()
    renamed = []
    for standard in standards:
        name = standard.name
        if labels[name.casefold()] > 1 and standard.connector:
            name = f"{name} ({standard.connector})"
        seen[name.casefold()] += 1
        count = seen[name.casefold()]
        renamed.append(replace(standard, name=name if count == 1 else f"{name} #{count}"))
    return tuple(renamed)


def _text(element: Element, tag: str) -> str:
    return " ".join((element.findtext(tag) or "").split())


def _number(element: Element, tag: str) -> float:
    if not (text := _text(element, tag)):
        raise InputError(f"{tag} is missing")
    try:
        return parse_number(text)
    except InputError as error:
        raise InputError(f"{tag}: {error}") from None
