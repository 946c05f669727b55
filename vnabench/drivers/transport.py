"""The link to one instrument: lines, bytes and blocks, with every failure named."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Literal, Self, TypeVar

from vnabench.drivers.address import resource_name, uses_pyvisa_py
from vnabench.drivers.claim import Claim
from vnabench.drivers.options import duration, whole
from vnabench.errors import InputError, LinkError, VnabenchError

if TYPE_CHECKING:
    from vnabench.drivers.visa import Session

T = TypeVar("T")
Traffic = Callable[[str], None]
FlowControl = Literal["none", "xon_xoff", "rts_cts"]

# Latin-1 is let through so that names read from an instrument can be sent back to it.
_ONE_COMMAND = re.compile(r"[\x20-\x7e\x80-\xff]*")
_LONGEST_LINE = 1 << 27
_LOGGED_BYTES = 200
_SERIAL_QUIET = 0.1
_BUS_PACKAGES = {"GPIB": "gpib-ctypes and the adapter's driver", "USB": "pyusb and libusb"}
_BRIEF_SECONDS, _BRIEF_SHARE = 0.25, 0.05


def shown(data: bytes | str, limit: int = 60) -> str:
    """Write the start of a message as one line of ASCII."""
    text = data[:limit] if isinstance(data, str) else data[:limit].decode("latin-1")
    escaped = text.encode("unicode_escape").decode("ascii")
    return escaped if len(data) <= limit else f"{escaped}... ({len(data)} bytes)"


class Link:
    """A connection through pyvisa, which keeps other processes from its address until closed.

    After a failed or interrupted read, the reply may still come and pass for the next one. The
    link then refuses to read until `reconnect`; it still writes, so that a stop can be sent.
    """

    def __init__(
        self,
        address: str,
        *,
        name: str,
        read_termination: str = "\n",
        write_termination: str = "\n",
        timeout: float = 5.0,
        visa_library: str | None = None,
        traffic: Traffic | None = None,
        baud_rate: int = 115200,
        flow_control: FlowControl = "none",
    ) -> None:
        self.address, self.name = resource_name(address), name
        self.read_termination, self.write_termination = read_termination, write_termination
        self.seconds = duration(timeout, "timeout")
        self._baud_rate = whole(baud_rate, "baud_rate")
        self._library, self._flow_control, self._traffic = visa_library, flow_control, traffic
        self._session: Session | None = None
        self._buffer = bytearray()
        self._command = ""
        self._after_block = False
        self.in_step = False
        #: Called before each message goes out.
        self.before_sending: Callable[[], None] = lambda: None
        self._claim: Claim | None = None
        try:
            self._open()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def serial(self) -> bool:
        """Whether this is a serial port."""
        return self._live().serial

    def write(self, text: str) -> None:
        """Send one command and its terminator."""
        if not _ONE_COMMAND.fullmatch(text):
            raise InputError(
                f"{self.name}: '{shown(text)}' holds a line end or another character "
                "that cannot be sent in a command"
            )
        self._send((text + self.write_termination).encode("latin-1"), shown(text))

    def write_bytes(self, data: bytes) -> None:
        """Send bytes as they are."""
        self._send(data, shown(data))

    def query(self, text: str) -> str:
        """Send one command and read one line."""
        try:
            self.write(text)
            return self.read_line()
        except KeyboardInterrupt:
            self.in_step = False
            raise

    def unless_refused(self, ask: Callable[[], T], refused: Callable[[], bool]) -> T | None:
        """Ask what the instrument may not know, and then would not answer; None if so.

        Silence alone proves nothing. After a brief one, `refused` looks in the error queue, and a
        question that was not refused is asked again with the whole time-out.
        """
        brief = min(self.seconds, max(_BRIEF_SECONDS, self.seconds * _BRIEF_SHARE))
        for seconds in (brief, self.seconds):
            try:
                with self.timeout(seconds):
                    return ask()
            except LinkError as error:
                failure = error
            self.reconnect()
            if refused():
                return None
        raise failure

    def read_line(self) -> str:
        """Read up to the terminator, which may be several characters; drop it and a last CR."""
        ending = self.read_termination.encode("latin-1")
        with self._reading():
            searched = 0
            while (found := self._buffer.find(ending, searched)) < 0:
                if len(self._buffer) > _LONGEST_LINE:
                    raise self.error("the reply does not end")
                searched = max(len(self._buffer) - len(ending), 0)
                self._buffer += self._live().receive(self.seconds, end=ending[-1])
                if self._live().framed and self._buffer and ending not in self._buffer:
                    self._buffer += ending  # on such a bus the end of a message ends its line
            line = self._logged(self._take(found + len(ending)))
        return line[:found].decode("latin-1").removesuffix("\r")

    def read_bytes(self, count: int) -> bytes:
        """Read exactly `count` bytes."""
        with self._reading():
            return self._logged(self._take(count))

    def read_block(self) -> bytes:
        """Read an IEEE 488.2 block (or HP's big-endian `#A` block) by its declared length."""
        with self._reading():
            header = self._take(2)
            if header == b"#A":
                digits = self._take(2)
                length = int.from_bytes(digits, "big")
            elif (
                re.fullmatch(rb"#[1-9]", header)
                and (digits := self._take(header[1] - 48)).isdigit()
            ):
                length = int(digits)
            else:
                raise self.error(f"the reply starts with '{shown(header)}', not as a data block")
            data = self._take(length)
            self._log("<", f"{shown(header + digits)} and {length} bytes")
            # Waiting for a line end that some instruments never send would cost a time-out.
            self._after_block = True
        return data

    def wait(self, seconds: float) -> bool:
        """Say whether anything arrives within this time; it stays there to be read."""
        with self._reading(skip_line_end=False):
            try:
                if not self._buffer:
                    self._buffer += self._live().receive(seconds, count=1)
            except TimeoutError:
                return False
        return True

    def discard(self, quiet: float) -> bytes:
        """Take whatever arrives until the line has been quiet for this time, and return it."""
        taken, deadline = bytearray(), time.monotonic() + quiet + self.seconds
        while time.monotonic() < deadline and self.wait(quiet):
            taken += self._take(len(self._buffer))
        self._after_block = False
        return self._logged(bytes(taken)) if taken else b""

    @contextmanager
    def timeout(self, seconds: float) -> Iterator[None]:
        """Wait this long for each reply inside the block."""
        usual, self.seconds = self.seconds, seconds
        try:
            yield
        finally:
            self.seconds = usual

    def error(self, cause: str) -> LinkError:
        """Return the error for a reply that makes no sense, and stop trusting what follows it."""
        self.in_step = False
        self._log("!", cause)
        command = f", after '{self._command}'" if self._command else ""
        return LinkError(f"{self.name} at {self.address}{command}: {cause}")

    def reconnect(self) -> None:
        """Start again on a new connection, with no old reply left to read."""
        self._disconnect()
        self._open()

    def close(self) -> None:
        claim, self._claim = self._claim, None
        try:
            self._disconnect()
        finally:
            if claim is not None:
                claim.release()

    def _disconnect(self) -> None:
        session, self._session, self.in_step = self._session, None, False
        if session is not None:
            session.close()

    def _open(self) -> None:
        from vnabench.drivers.visa import Session

        self._claim = self._claim or Claim(self.address, self._library)
        self._buffer.clear()
        self._command, self._after_block = "", False
        try:
            self._session = Session(
                self.address, self._library, self.seconds, self._baud_rate, self._flow_control
            )
        except VnabenchError:
            raise
        except Exception as error:  # pyvisa-py raises a bare Exception when it cannot connect
            raise self.error(f"cannot connect{self._diagnosis(error)}") from error
        self.in_step = True
        if self._session.serial:
            try:
                self.discard(_SERIAL_QUIET)
            except BaseException:
                self._disconnect()
                raise

    def _diagnosis(self, error: Exception) -> str:
        usual = "check the address, the cable and the power"
        bus = next((x for x in _BUS_PACKAGES if self.address.upper().startswith(x)), None)
        if bus is None or not uses_pyvisa_py(self._library):
            return f" ({_cause(error)}); {usual}"
        vendor = (
            'With a vendor\'s VISA installed (Keysight, NI, R&S), give visa_library: "@ivi", '
            "or --visa-library @ivi on the command line"
        )
        if "install" in str(error).casefold():
            return f": there is no {bus} support. {vendor}; else install {_BUS_PACKAGES[bus]}"
        return f" ({_cause(error)}). {vendor}; else {usual}"

    def _live(self) -> "Session":
        if self._session is None:
            raise self.error("the connection is closed")
        return self._session

    def _send(self, data: bytes, command: str) -> None:
        self.before_sending()
        self._command = command
        with self._failures():
            self._live().send(data, self.seconds)
        self._log(">", shown(data, _LOGGED_BYTES))

    def _take(self, count: int) -> bytes:
        self._fill(count)
        data = bytes(self._buffer[:count])
        del self._buffer[:count]
        return data

    def _fill(self, count: int) -> None:
        while len(self._buffer) < count:
            self._buffer += self._live().receive(self.seconds, count=count - len(self._buffer))

    @contextmanager
    def _reading(self, skip_line_end: bool = True) -> Iterator[None]:
        self._live()
        if not self.in_step:
            raise self.error("replies are out of step since an earlier failure")
        with self._failures():
            if self._after_block and skip_line_end:
                self._after_block = False
                for ending in b"\r\n":
                    self._fill(1)
                    if self._buffer[0] == ending:
                        del self._buffer[0]
            yield

    @contextmanager
    def _failures(self) -> Iterator[None]:
        try:
            yield
        except (VnabenchError, KeyboardInterrupt):
            self.in_step = False
            raise
        except TimeoutError:
            raise self.error(f"no complete reply within {self.seconds:.3g} s") from None
        except Exception as error:  # each bus and library has its own
            raise self.error(f"the connection failed ({_cause(error)})") from error

    def _logged(self, data: bytes) -> bytes:
        self._log("<", shown(data, _LOGGED_BYTES))
        return data

    def _log(self, direction: str, text: str) -> None:
        if self._traffic is not None:
            self._traffic(f"{self.name} {direction} {text}")


def _cause(error: Exception) -> str:
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return shown(" ".join(text.split()), 160)
