"""A pyvisa session that moves bytes, with the traps of pyvisa-py taken out."""

import socket
from contextlib import suppress
from importlib import import_module
from typing import Any

import pyvisa
from pyvisa import constants
from pyvisa.constants import ResourceAttribute, StatusCode

from vnabench.drivers.address import uses_pyvisa_py
from vnabench.drivers.sockets import WatchedSocket, call_within
from vnabench.errors import InputError

_CHUNK = 1 << 18
# A time-out runs for each read, so a read must be short enough for a slow line to finish it.
_SERIAL_CHUNK = 512
_SERIAL_POLL = 0.01
_LEAST_OPENING_SECONDS = 2.0
_CLOSING_SECONDS = 0.5
_REFUSED = "nothing accepts connections there"


def _manager(library: str | None) -> pyvisa.ResourceManager:
    try:
        return pyvisa.ResourceManager(library or "@py")
    except (OSError, ValueError) as error:
        cause = str(error).strip().partition("\n")[0]
        raise InputError(f"the VISA library '{library}' cannot be loaded: {cause}") from error


def without_alias(name: str, library: str | None) -> str:
    """Return the address that a vendor's library has behind a name, if that is an alias."""
    if uses_pyvisa_py(library) or "::" in name:
        return name
    with suppress(pyvisa.Error):
        return _manager(library).resource_info(name).resource_name or name
    return name


def _open(name: str, library: str | None, seconds: float) -> Any:
    manager = _manager(library)

    def connect() -> Any:
        return manager.open_resource(name, open_timeout=round(seconds * 1000))

    if not (uses_pyvisa_py(library) and name.upper().startswith("TCPIP")):
        return connect()
    if name.endswith("::SOCKET"):
        try:
            return connect()
        except Exception as error:
            if str(int(StatusCode.error_timeout)) in str(error):  # on Windows, a refusal too
                raise ConnectionError(_REFUSED) from error
            raise
    # It prints a server's preference for overlapped mode, which would spoil --json.
    vars(import_module("pyvisa_py.protocols.hislip"))["print"] = lambda *_: None
    try:
        return call_within(seconds, connect, _close)
    except pyvisa.VisaIOError as error:
        raise ConnectionError(_REFUSED) from error


def _close(resource: Any) -> None:
    with suppress(Exception):  # a dead link fails in ways that differ with the library
        resource.close()


class Session:
    """An open resource. Raises TimeoutError for silence, and whatever pyvisa raises otherwise."""

    def __init__(
        self, name: str, library: str | None, timeout: float, baud_rate: int, flow: str
    ) -> None:
        patience = max(timeout, _LEAST_OPENING_SECONDS)
        resource = self._resource = _open(name, library, patience)
        # pyvisa-py's own session and what it talks through; None under a vendor's library.
        self._backend: Any = getattr(resource.visalib, "sessions", {}).get(resource.session)
        self._wire: Any = getattr(self._backend, "interface", None)
        self._rpc_socket: socket.socket | None = None
        self._timeout: float | None = None
        self._end: int | None = -1
        try:
            self.serial = isinstance(resource, pyvisa.resources.SerialInstrument)
            # GPIB, USB, VXI-11 and HiSLIP mark the end of each message themselves.
            self.framed = not (self.serial or isinstance(resource, pyvisa.resources.TCPIPSocket))
            if self.serial:
                self._set_up_port(baud_rate, flow, patience)
            self._watch_sockets()
            if self.framed:
                self._clear(patience)
        except BaseException:
            self.close()
            raise

    def _set_up_port(self, baud_rate: int, flow: str, write_timeout: float) -> None:
        self._resource.baud_rate = baud_rate
        self._resource.flow_control = constants.ControlFlow[flow]
        if self._wire is not None:
            # Set once: a change reconfigures the port, and can corrupt bytes on their way out.
            self._wire.timeout, self._wire.write_timeout = _SERIAL_POLL, write_timeout

    def _watch_sockets(self) -> None:
        wire = self._wire
        if isinstance(wire, socket.socket) and not self.framed:
            if code := wire.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                raise ConnectionError(code, _REFUSED)
            wire.setblocking(True)
            self._backend.interface = WatchedSocket.replacing(wire)
            self._backend.max_recv_size = _CHUNK
        for channel in ("sock", "_sync", "_async"):  # VXI-11 has one, and HiSLIP two
            if isinstance(plain := getattr(wire, channel, None), socket.socket):
                setattr(wire, channel, WatchedSocket.replacing(plain))
        self._rpc_socket = getattr(wire, "sock", None)

    def _clear(self, timeout: float) -> None:
        """Make the instrument forget a reply that it owes an earlier client, where the bus can."""
        self._set_timeout(timeout)
        with suppress(pyvisa.VisaIOError, NotImplementedError):
            self._resource.clear()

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
        if hasattr(self._wire, "_msg_type"):
            self._wire._msg_type = ""  # or HiSLIP would not wait for another message
        if not message:
            raise TimeoutError
        return message

    def close(self) -> None:
        if self._rpc_socket is None:
            _close(self._resource)
            return
        try:  # VXI-11 takes its leave, and would wait 5 s on a dead link
            call_within(_CLOSING_SECONDS, lambda: _close(self._resource), lambda _: None)
        except TimeoutError:
            with suppress(OSError):
                self._rpc_socket.shutdown(socket.SHUT_RDWR)
        except RuntimeError:  # no thread can start while Python exits
            _close(self._resource)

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
        if self.serial and self._wire is not None:
            self._backend.timeout = max(seconds, _SERIAL_POLL)  # it polls the port for this long
        elif seconds != self._timeout:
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
