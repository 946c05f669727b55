"""The state of an analyser's own correction, and whether it serves a sweep."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

from vnabench.errors import InputError, joined
from vnabench.findings import Finding

Kind = Literal["full", "one-path", "response", "none", "unknown"]
RAW_WAY = "calibrate with vnabench instead: 'vnabench init two-port' writes a configuration"


@dataclass(frozen=True)
class CalibrationType:
    """A calibration as the analyser names it. `ports` are those it covers, the driving one first.

    `entry` is the receiving and the driving port of the one trace that it was read for, if so.
    """

    name: str
    kind: Kind
    ports: tuple[int, ...] = ()
    entry: tuple[int, ...] = ()


@dataclass(frozen=True)
class Correction:
    """What an analyser says of its correction; None, or no `types`, where it cannot tell."""

    on: bool | None
    types: tuple[CalibrationType, ...] = ()
    interpolated: bool | None = None
    #: Power, bandwidth or the like have changed since it was calibrated.
    stale: bool = False
    #: What else is in the data, such as "port extension".
    additions: tuple[str, ...] = ()
    #: The reference impedance of each port that was asked about, or one for all.
    z0: tuple[complex, ...] = (50,)
    #: What is switched on too, and may reach the screen alone.
    on_screen: tuple[str, ...] = ()

    def __str__(self) -> str:
        names = joined(list(dict.fromkeys(x.name for x in self.types))) if self.types else ""
        exact = {True: "interpolated", False: "not interpolated", None: "interpolation unknown"}
        return "; ".join(
            [
                {True: "on", False: "off", None: "state unknown"}[self.on],
                names or "type unknown",
                exact[self.interpolated],
                *["settings changed since"] * self.stale,
                *(f"with {addition}" for addition in self.additions),
                *(f"{addition} on, perhaps not in the data" for addition in self.on_screen),
            ]
        )

    def to_json(self) -> dict[str, Any]:
        state = {**asdict(self), "types": list(dict.fromkeys(x.name for x in self.types))}
        del state["z0"], state["on_screen"]
        return {**state, "additions": list(self.additions), "text": str(self)}

    def is_full(self, ports: Sequence[int]) -> bool:
        """Tell whether one calibration is known to take in all these ports."""
        each = (x.kind == "full" and set(ports) <= set(x.ports) for x in self.types)
        return bool(self.types) and all(each)


def kind_named(name: str, kinds: Mapping[str, Kind]) -> Kind:
    """Look a maker's name for a calibration up by how it begins."""
    known = [kind for start, kind in kinds.items() if name.upper().startswith(start)]
    return known[0] if known else "unknown"


def port_numbers(text: str) -> tuple[int, ...]:
    """Read the ports out of a text such as "+1,+2,+0,+0"."""
    return tuple(port for port in map(int, re.findall(r"\d+", text)) if port)


def refuse_unfit(state: Correction, model: str, ports: Sequence[int], forward: bool) -> None:
    """Refuse a correction that leaves an entry raw, or that drives a port which must not drive."""
    if state.on is False:
        raise InputError(f"the {model} has its correction off; switch it on there, or {RAW_WAY}")
    for found in state.types:
        needed = set(found.entry or ports)
        driving = found.entry[1:] or (ports[:1] if forward else ports)
        one_way = found.kind == "one-path" and found.ports and set(driving) != {found.ports[0]}
        if found.kind == "none" or one_way or not needed <= set(found.ports or needed):
            what = "S{}{}".format(*found.entry) if found.entry else _every_entry(ports)
            raise InputError(
                f"the {model}'s calibration ({found.name}) does not correct {what}; calibrate it "
                "for that, or measure only what it covers: one port, or S11 and S21 in a run of "
                "the kind forward"
            )
        if forward and found.kind == "full" and len(found.ports) > 1:
            raise InputError(
                f"the {model}'s calibration ({found.name}) needs the reverse sweep, and only port "
                f"{ports[0]} may drive; give it a one-path (enhanced response) calibration"
            )


def doubts(state: Correction, model: str, ports: Sequence[int], forward: bool) -> list[Finding]:
    """Return what keeps corrected data from being taken at their word."""
    found, own = [], f"The {model}'s"
    if state.on is None or not state.types or any(x.kind == "unknown" for x in state.types):
        risk = "; a full two-port one drives the other port too" * (forward and len(ports) > 1)
        text = (
            f"{own} kind of calibration cannot be told. See on its screen that one is on, and "
            f"covers {'what is measured' if forward else _every_entry(ports)}{risk}."
        )
        found.append(Finding("correction-unknown", text))
    elif len(ports) > 1 and not forward and not state.is_full(ports):
        text = f"{own} calibration is no full one of these ports, so mismatch stays in the data."
        found.append(Finding("partial-correction", text))
    elif any(x.kind == "response" for x in state.types):
        text = f"{own} calibration only normalises, so mismatch stays in the data."
        found.append(Finding("partial-correction", text))
    if state.interpolated:
        text = f"{own} correction is interpolated: it was calibrated on another sweep."
        found.append(Finding("correction-interpolated", text))
    if state.stale:
        text = f"{own} settings have changed since it was calibrated."
        found.append(Finding("correction-stale", text))
    if state.additions:
        text = f"{own} data include its {joined(state.additions)}, beyond the calibration."
        found.append(Finding("reference-plane-moved", text))
    if state.on_screen:
        text = (
            f"{own} {joined(state.on_screen)} is on, and its firmware may leave that out of the "
            "data; compare their phase with the screen's."
        )
        found.append(Finding("reference-plane-moved", text))
    return found


def _every_entry(ports: Sequence[int]) -> str:
    if len(ports) == 1:
        return f"port {ports[0]}"
    return f"all of S between ports {joined([str(port) for port in ports])}"
