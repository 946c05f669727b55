"""Find out what is at an address, by questions that harm none of the supported instruments.

The questions come in `probe_order`, chosen so that an instrument has been recognised before it
hears one that it could mistake: `*IDN?` first; then Thorlabs' frame, while its six-byte framing is
still whole; then the NanoVNAs, since the V2 takes a blank for a command to write a register; then
the rest at 115200 baud; and last those at other rates, which arrive as noise.
"""

import inspect
from typing import Any

from vnabench.drivers.claim import Claim
from vnabench.drivers.instrument import Identity, Instrument
from vnabench.drivers.registry import all_drivers
from vnabench.drivers.transport import Traffic, shown
from vnabench.errors import InstrumentError, LinkError

PROBE_TIMEOUT = 1.0
_QUIET = 0.05


def identify(
    address: str,
    *,
    timeout: float | None = None,
    visa_library: str | None = None,
    traffic: Traffic | None = None,
    baud_rate: int | None = None,
) -> tuple[str, str, Identity]:
    """Return the kind, the driver's name and the identity of the instrument at an address.

    `timeout` is the wait for each question, of which there are about ten.
    """
    settings = {
        "timeout": PROBE_TIMEOUT if timeout is None else timeout,
        "visa_library": visa_library,
        "traffic": traffic,
        "baud_rate": baud_rate,
    }
    with Claim(address, visa_library):  # also between the questions
        return _probe(address, settings)


def _probe(address: str, settings: dict[str, Any]) -> tuple[str, str, Identity]:
    for family in _families():
        if (identity := _ask(_asker(family), address, settings)) is None:
            continue
        for cls in family:
            if cls.recognizes(identity):
                return cls.kind, cls.driver, identity
        raise InstrumentError(
            f"{address}: no driver is known for the {shown(str(identity), 120)} that answers"
        )
    raise LinkError(
        f"{address}: no supported instrument answers; check the cable and the baud rate, "
        "or name the driver"
    )


def _families() -> list[list[type[Instrument]]]:
    """Group the drivers that ask in the same way, in the order of asking."""
    asked = [cls for cls in all_drivers() if cls.probe_order is not None]
    families: dict[object, list[type[Instrument]]] = {_question(Instrument): []}
    for cls in sorted(asked, key=lambda cls: cls.probe_order or 0):
        families.setdefault(_question(cls), []).append(cls)
    return list(families.values())


def _asker(family: list[type[Instrument]]) -> type[Instrument]:
    """Ask `*IDN?` with the usual line ends, whichever driver heads that family."""
    usual = (cls for cls in family if cls.write_termination == cls.read_termination == "\n")
    return next(usual, family[0])


def _question(cls: type[Instrument]) -> object:
    return inspect.getattr_static(cls, "ask_identity")


def _ask(cls: type[Instrument], address: str, settings: dict[str, Any]) -> Identity | None:
    with cls.open_link(address, name="identify", **settings) as link:
        try:
            if cls.probe_preamble:
                link.write_bytes(cls.probe_preamble)
                link.discard(_QUIET)
            return cls.ask_identity(link)
        except InstrumentError:
            return None
