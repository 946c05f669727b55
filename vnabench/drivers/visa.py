"""A pyvisa session that moves bytes, with the traps of pyvisa-py taken out."""

import socket
from contextlib import suppress
from typing import Any

import pyvisa
from pyvisa import constants, rname
from pyvisa.constants import ResourceAttribute, StatusCode

from vnabench.errors import InputError

_CHUNK = 1 << 18
# A time-out runs for each read, so a read must be short enough for a slow line to finish it.
_SERIAL_CHUNK = 512
_ADDRESS_FORMS = (
    "TCPIP::<host>::<port>::SOCKET, TCPIP::<host>::INSTR, GPIB::16::INSTR, ASRL3::INSTR"
)


class _WatchedSocket(socket.socket):
    """Raises once the peer has closed; pyvisa-py would spin until its time-out."""

    def recv(self, size: int, flags: int = 0, /) -> bytes:
        if data := super().recv(size, flags):
            return data
        raise ConnectionResetError("the instrument closed the connection")


def resource_name(address: object) -> str:
    """Return the VISA name of an address; a bare serial port ("COM3", "/dev/ttyUSB0") is one."""
    if not isinstance(address, str) or not address.strip() or not address.strip().isprintable():
        raise InputError(f"{address!r} is not an address; the forms are {_ADDRESS_FORMS}")
    name = address.strip()
    # On Windows pyvisa-py puts "COM" in front of the port's name itself.
    port = name.upper().removeprefix("ASRL").removesuffix("::INSTR").removeprefix("COM")
    if port.isdecimal() and not name.isdecimal():
        return f"ASRL{port}::INSTR"
    if name.startswith("/dev/"):
        return f"ASRL{name}::INSTR"
    head, separator, last = name.rpartition("::")
    return head + separator + last.upper() if last.upper() in ("SOCKET", "INSTR") else name


def _manager(library: str | None, name: str) -> pyvisa.ResourceManager:
    if library in (None, "@py"):  # a vendor's library also knows aliases
        _check_form(name)
    try:
        return pyvisa.ResourceManager(library or "@py")
    except (OSError, ValueError) as error:
        cause = str(error).strip().partition("\n")[0]
        raise InputError(f"the VISA library '{library}' cannot be loaded: {cause}") from error


def _check_form(name: str) -> None:
    try:
        parsed = rname.parse_resource_name(name)
        if isinstance(parsed, rname.TCPIPSocket) and not 0 < int(parsed.port) < 65536:
            raise ValueError(parsed.port)
    except ValueError:
        raise InputError(
            f"'{name}' is not a VISA address; the forms are {_ADDRESS_FORMS}"
        ) from None


class Session:
    """An open resource. Raises TimeoutError for silence, and whatever pyvisa raises otherwise."""

    def __init__(
        self, name: str, library: str | None, timeout: float, baud_rate: int, flow: str
    ) -> None:
        resource = _manager(library, name).open_resource(
            name, open_timeout=round(max(timeout, 2.0) * 1000)
        )
        self._resource: Any = resource
        self._timeout: float | None = None
        self._end: int | None = -1
        try:
            self.serial = isinstance(resource, pyvisa.resources.SerialInstrument)
            on_socket = isinstance(resource, pyvisa.resources.TCPIPSocket)
            # GPIB, USB, VXI-11 and HiSLIP mark the end of each message themselves.
            self.framed = not (self.serial or on_socket)
            if isinstance(resource, pyvisa.resources.SerialInstrument):
                resource.baud_rate = baud_rate
                resource.flow_control = constants.ControlFlow[flow]
            if on_socket:
                self._tune_socket()
        except BaseException:
            self.close()
            raise

    def _tune_socket(self) -> None:
        backend: Any = getattr(self._resource.visalib, "sessions", {}).get(self._resource.session)
        plain = getattr(backend, "interface", None)
        if not isinstance(plain, socket.socket):
            return  # a vendor's library, where Nagle's algorithm is off already
        watched = backend.interface = _WatchedSocket(fileno=plain.detach())
        watched.setblocking(True)
        backend.max_recv_size = _CHUNK
        if code := watched.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            raise ConnectionError(code, "nothing accepts connections there")
        watched.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def send(self, data: bytes, timeout: float) -> None:
        self._set_timeout(timeout)
        if self._resource.write_raw(data) < len(data):
            raise TimeoutError

    def receive(self, timeout: float, *, count: int = _CHUNK, end: int | None = None) -> bytes:
        """Read up to `count` bytes, or to the byte `end`; a framed message is read to its end."""
        self._set_timeout(timeout)
        self._set_end(end)
        if not self.framed:
            return self._read(min(count, _SERIAL_CHUNK if self.serial else _CHUNK))[0]
        message, status = self._read(_CHUNK)
        while status == StatusCode.success_max_count_read:
            more, status = self._read(_CHUNK)
            message += more
        return message

    def clear(self) -> None:
        """Make a framed instrument forget a reply that it still owes, where the bus can."""
        with suppress(pyvisa.VisaIOError):
            self._resource.clear()

    def close(self) -> None:
        with suppress(Exception):  # a dead link fails in ways that differ with the library
            self._resource.close()

    def _read(self, count: int) -> tuple[bytes, StatusCode]:
        resource = self._resource
        try:
            with resource.ignore_warning(StatusCode.success_max_count_read):
                data, status = resource.visalib.read(resource.session, count)
        except pyvisa.VisaIOError as error:
            if error.error_code == StatusCode.error_timeout:
                raise TimeoutError from None
            raise
        return bytes(data), status

    def _set_timeout(self, seconds: float) -> None:
        if seconds != self._timeout:
            self._resource.timeout = min(max(seconds * 1000, 1), 0xFFFFFFFE)
            self._timeout = seconds

    def _set_end(self, end: int | None) -> None:
        if end == self._end:
            return
        if end is not None:
            self._resource.set_visa_attribute(ResourceAttribute.termchar, end)
        self._resource.set_visa_attribute(ResourceAttribute.termchar_enabled, end is not None)
        if self.serial:
            ending = constants.SerialTermination
            self._resource.end_input = ending.none if end is None else ending.termination_char
        self._end = end
