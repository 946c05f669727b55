"""Any instrument that takes lines of text and answers with a number: a supply, a thermometer."""

import math
import re
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from vnabench.drivers.transport import Link, shown
from vnabench.errors import InputError, LinkError
from vnabench.units import parse_in_unit

LINE_ENDS = {"LF": "\n", "CR": "\r", "CRLF": "\r\n"}

# SCPI marks overload and "not a number" by 9.9e37 and 9.91e37.
_NO_READING = 9e37
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)? *[^\d\s,;]*")
_ATTEMPTS = 4
_LISTENING, _PAUSE = 0.02, 0.1  # s


def plain_number(value: float) -> str:
    """Write a number without an exponent, which not every instrument reads."""
    return np.format_float_positional(value + 0.0, precision=12, fractional=False, trim="-")


def send(link: Link, command: str) -> None:
    """Send a command. The answer to one that is a query is dropped."""
    link.query(command) if "?" in command else link.write(command)


def read_number(link: Link, query: str, unit: str) -> float:
    """Return a reading in `unit`, or NaN where the instrument marks it as none."""
    reply = link.query(query).strip()
    with suppress(InputError):
        if _NUMBER.fullmatch(reply):
            value = parse_in_unit(reply, unit, bare=True)
            return value if abs(value) < _NO_READING else math.nan
    raise link.error(f"the reply '{shown(reply)}' is not one number{f' in {unit}' * bool(unit)}")


def listen(link: Link) -> None:
    """Let a hang-up show, on a link where nothing can be asked."""
    link.wait(_LISTENING)


def insist(link: Link, action: Callable[[], None]) -> None:
    """Do what is safe to repeat and must be done, through Ctrl-C and on new connections."""
    interrupt: KeyboardInterrupt | None = None
    for attempts_left in reversed(range(_ATTEMPTS)):
        try:
            if not link.in_step:
                link.reconnect()
            action()
            break
        except LinkError:
            if not attempts_left:
                raise
            time.sleep(_PAUSE)
        except KeyboardInterrupt as stop:
            interrupt, failure = stop, link.error("interrupted again and again")
            if not attempts_left:
                raise failure from stop
    if interrupt is not None:
        raise interrupt


def deliver(link: Link, commands: Sequence[str], query: str | None) -> None:
    """Send commands that must arrive.

    A write to a dead link can succeed, so only an answer to the `query` that follows is proof.
    """
    try:
        insist(link, partial(_send_all, link, commands, query))
    except LinkError:
        # One command that always breaks the link must not keep back the others.
        for command in commands:
            with suppress(LinkError):
                link.reconnect()
                _send_all(link, [command], query)
        raise


def _send_all(link: Link, commands: Sequence[str], query: str | None) -> None:
    # No answer is waited for in between: a silent instrument may still obey.
    for command in commands:
        link.write(command)
    for _ in (command for command in commands if "?" in command):
        link.read_line()
    link.query(query) if query else listen(link)
