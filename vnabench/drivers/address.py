"""Addresses as people type them: their VISA names, their faults, and which are the same."""

import os
import re
import socket
from contextlib import suppress

from vnabench.errors import InputError

_FORMS = "TCPIP::<host>::<port>::SOCKET, TCPIP::<host>::INSTR, GPIB::16::INSTR, COM3"
_HOST = re.compile(r"(?:\w+://)?((?!\d+$)\w[\w.-]*)(?::(\d+))?/?", re.ASCII)
_IP_ADDRESS = re.compile(r"\d+(\.\d+){3}(:\d+)?")
# The usual ways into the one instrument of a host, which a gateway's other ports are not.
_FRONT_DOORS = ("inst0", "hislip0", "hislip0,4880", "5025")


def resource_name(address: object) -> str:
    """Return the VISA name of an address; a bare serial port ("COM3", "/dev/ttyUSB0") is one."""
    if not isinstance(address, str) or not address.strip() or not address.strip().isprintable():
        raise InputError(f"{address!r} is not an address; the forms are {_FORMS}")
    name = address.strip()
    # On Windows pyvisa-py puts "COM" in front of the port's name itself.
    port = name.upper().removeprefix("ASRL").removesuffix("::INSTR").removeprefix("COM")
    if port.isdecimal() and not name.isdecimal():
        return f"ASRL{port}::INSTR"
    if name.startswith("/dev/"):
        return f"ASRL{name}::INSTR"
    head, separator, last = name.rpartition("::")
    return head + separator + last.upper() if last.upper() in ("SOCKET", "INSTR") else name


def uses_pyvisa_py(visa_library: str | None) -> bool:
    return not visa_library or visa_library == "@py"


def check_address(address: object, visa_library: str | None = None) -> None:
    """Refuse an address that opening would refuse by its form. Nothing is opened or looked up.

    A vendor's `visa_library` has aliases and forms of its own, so it is left to judge the rest.
    """
    name = resource_name(address)
    if _is_well_formed(name) if uses_pyvisa_py(visa_library) else not _IP_ADDRESS.fullmatch(name):
        return
    advice = ""
    if match := _HOST.fullmatch(name):
        instrument = "" if match[2] else f"TCPIP::{match[1]}::INSTR or "
        advice = f". For that host write {instrument}TCPIP::{match[1]}::{match[2] or 5025}::SOCKET"
    raise InputError(f"'{name}' is not a VISA address; the forms are {_FORMS}{advice}")


def _is_well_formed(name: str) -> bool:
    from pyvisa import rname

    try:
        parsed = rname.parse_resource_name(name)
        if isinstance(parsed, rname.TCPIPSocket):
            return _is_host(parsed.host_address) and 0 < int(parsed.port) < 65536
        if isinstance(parsed, rname.TCPIPInstr):
            host, device = parsed.host_address, parsed.lan_device_name
            ported = device if device.lower().startswith("hislip") else host
            ports = [int(port) for port in ported.split(",")[1:]]
            fits = len(ports) <= 1 and all(0 < port < 65536 for port in ports)
            return fits and _is_host(host) and not device.isdecimal()
        if isinstance(parsed, rname.GPIBInstr):
            return parsed.board.isdecimal() and 0 <= int(parsed.primary_address) <= 30
    except (ValueError, IndexError):
        return False
    return parsed.interface_type not in ("VXI", "PXI")


def _is_host(text: str) -> bool:
    return not re.search(r"[\s/:<>]", text)


def canonical_name(name: str) -> str:
    """Return one text for all spellings of a VISA name. A host's name is looked up."""
    from pyvisa import rname

    try:
        parsed = rname.parse_resource_name(name)
    except ValueError:
        return name.casefold()
    if isinstance(parsed, rname.TCPIPSocket | rname.TCPIPInstr):
        host, _, port = parsed.host_address.partition(",")
        door = parsed.port if isinstance(parsed, rname.TCPIPSocket) else parsed.lan_device_name
        door = _plain(door)
        with suppress(OSError, UnicodeError):
            host = socket.gethostbyname(host)
        parts = ["tcpip", host, port, "" if door in _FRONT_DOORS else door]
    elif isinstance(parsed, rname.ASRLInstr) and parsed.board.startswith("/"):
        return f"asrl::{os.path.realpath(parsed.board)}"
    else:
        board = str(getattr(parsed, "board", ""))
        parts = [parsed.interface_type, board, *str(parsed).split("::")[1:]]
    return "::".join(map(_plain, parts))


def _plain(part: str) -> str:
    """Drop the case, and write a number in one way."""
    part = part.strip().casefold()
    if re.fullmatch(r"0x[0-9a-f]+|[0-9]+", part):
        return str(int(part, 16 if "x" in part else 10))
    return part
