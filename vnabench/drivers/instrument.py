"""What every driver does alike: connect, identify, recover and leave things as found."""

import inspect
import time
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, Self, TypeVar

from vnabench.drivers.catalog import load_declared
from vnabench.drivers.options import duration, whole
from vnabench.drivers.transport import FlowControl, Link, Traffic, shown
from vnabench.errors import InstrumentError, LinkError, VnabenchError
from vnabench.findings import warn

T = TypeVar("T")

# Seconds before each new connection: the first at once, the later ones once a cable is back in.
_RECONNECT_PAUSES = (0.0, 0.05, 0.5)


@dataclass(frozen=True)
class Identity:
    """What an instrument says of itself; a field that it does not give is empty."""

    maker: str
    model: str
    serial: str = ""
    firmware: str = ""

    def __str__(self) -> str:
        serial = self.serial and f", serial {self.serial}"
        firmware = self.firmware and f", firmware {self.firmware}"
        return f"{self.maker} {self.model}{serial}{firmware}"


class Instrument:
    """A connected instrument, to be used as a context manager.

    A driver sets the class attributes, says how the instrument is recognised (`ask_identity`,
    `recognizes`) and fills in the hooks `_prepare`, `_resume` and `_restore`. Its own options are
    keyword-only arguments of `__init__`, which passes the rest on as `**options`.
    """

    kind: ClassVar[str]
    driver: ClassVar[str]
    read_termination: ClassVar[str] = "\n"
    write_termination: ClassVar[str] = "\n"
    baud_rate: ClassVar[int] = 115200
    flow_control: ClassVar[FlowControl] = "none"
    default_timeout: ClassVar[float] = 5.0
    #: Where a driver's own `ask_identity` comes among the questions put to an unknown address,
    #: which start with `*IDN?`; None for never.
    probe_order: ClassVar[int | None] = 5
    #: Sent before that question, to end whatever earlier questions left in the input buffer.
    probe_preamble: ClassVar[bytes] = b""
    #: Stand-ins for required options, so that a self-test, which does not use them, can connect.
    self_test_options: ClassVar[Mapping[str, object]] = {}
    #: `check(value, name)` for this class's own options, so that they are tried before a run.
    option_checks: ClassVar[Mapping[str, Callable[[object, str], object]]] = {
        "timeout": duration,
        "baud_rate": whole,
    }

    identity: Identity

    def __init__(
        self,
        address: str,
        *,
        timeout: float | None = None,
        visa_library: str | None = None,
        traffic: Traffic | None = None,
        baud_rate: int | None = None,
    ) -> None:
        self._closed = False
        self._link = self.open_link(
            address,
            timeout=timeout,
            visa_library=visa_library,
            traffic=traffic,
            baud_rate=baud_rate,
        )
        try:
            self.identity = self._identify()
            if not self.recognizes(self.identity):
                self._admit_unlisted()
            self._prepare()
        except BaseException:
            self._link.close()
            raise

    @classmethod
    def open_link(
        cls,
        address: str,
        *,
        name: str | None = None,
        timeout: float | None = None,
        visa_library: str | None = None,
        traffic: Traffic | None = None,
        baud_rate: int | None = None,
    ) -> Link:
        """Connect with this family's line ends and serial settings."""
        return Link(
            address,
            name=name or cls.driver,
            read_termination=cls.read_termination,
            write_termination=cls.write_termination,
            timeout=cls.default_timeout if timeout is None else timeout,
            visa_library=visa_library,
            traffic=traffic,
            baud_rate=cls.baud_rate if baud_rate is None else baud_rate,
            flow_control=cls.flow_control,
        )

    @classmethod
    def ask_identity(cls, link: Link) -> Identity:
        """Ask who is there, harmlessly to any instrument; raise `link.error` for a strange reply.

        Drivers that inherit one and the same method are asked for only once by `identify`.
        """
        reply = link.query("*IDN?")
        fields = [field.strip() for field in reply.split(",", 3)]
        if len(fields) < 3 or not reply.isprintable() or reply.startswith("<"):
            raise link.error(f"'{shown(reply)}' is not an instrument's identity")
        return Identity(*fields)

    @classmethod
    def recognizes(cls, identity: Identity) -> bool:
        """Say whether this driver is for the instrument that answered `ask_identity` so."""
        return True

    def snapshot(self) -> dict[str, Any]:
        """Return the identity and settings, ready for JSON."""
        return {"driver": self.driver, "identity": asdict(self.identity)}

    def self_test(self) -> list[str]:
        """Try what is safe to try, moving and switching nothing, and say what was found."""
        return [f"{key}: {value}" for key, value in self.snapshot().items() if key != "identity"]

    def close(self) -> None:
        """Put back what the driver changed, and disconnect. A second call does nothing."""
        if self._closed:
            return
        try:
            self._repeat(self._restore)
        finally:
            self._closed = True
            self._link.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, first: BaseException | None, traceback: object) -> None:
        try:
            self.close()
        except VnabenchError as error:
            if first is None:
                raise
            warn("not-restored", f"{self.driver} could not be put back as it was found: {error}")

    def _admit_unlisted(self) -> None:
        """Try a model that no driver lists. One that another lists would misread our commands."""
        found = shown(str(self.identity), 120)
        if others := [cls for cls in load_declared() if _lists(cls, self.identity)]:
            raise self._fault(
                f"this driver is not for the {found} that answers, which has the {others[0].kind} "
                f"driver '{others[0].driver}'; check the address, or use 'driver: auto'"
            )
        if not self._may_try(self.identity):
            raise self._fault(f"this driver is not for the {found} that answers; check the address")
        warn(
            "unlisted-model",
            f"The driver {self.driver} does not list the {found}, and is tried on it because it "
            "was named; check the results against something known.",
        )

    def _may_try(self, identity: Identity) -> bool:
        """Say whether a model that no driver lists could be of this family at all."""
        return True

    def _identify(self) -> Identity:
        """Ask for the identity on connecting and reconnecting, with the driver's options known."""
        return self.ask_identity(self._link)

    def _prepare(self) -> None:
        """Read what must be known and saved, once, after connecting."""

    def _resume(self) -> None:
        """Bring the instrument to a known state after reconnecting."""

    def _restore(self) -> None:
        """Put back the user's state. Called again on a new connection if the link fails."""

    def _repeat(self, action: Callable[[], T], *, tell: bool = True) -> T:
        """Do something that is safe to do twice, again on a new connection if the link fails."""
        if self._closed:
            raise self._fault("the driver has been closed")
        try:
            return action()
        except LinkError as error:
            first = error
        for pause in _RECONNECT_PAUSES:
            time.sleep(pause)
            try:
                self._reconnect()
                result = action()
            except LinkError:
                continue
            if tell:
                warn("reconnected", f"{first}; reconnected and repeated the step.")
            return result
        raise LinkError(
            f"{first}; {len(_RECONNECT_PAUSES)} new connections did not help"
        ) from first

    def _reconnect(self) -> None:
        self._link.reconnect()
        found = self._identify()
        if found != self.identity:
            self._link.close()
            self._closed = True  # nothing may be sent to the stranger, not even on closing
            raise self._fault(f"{found} answers after reconnecting, in place of {self.identity}")
        self._resume()

    def _fault(self, cause: str) -> InstrumentError:
        """Return an error that names the instrument."""
        return InstrumentError(f"{self.driver} at {self._link.address}: {cause}")


def _lists(cls: object, identity: Identity) -> bool:
    """Say whether a driver knows this model by name, and does not just take whatever answers."""
    if not (isinstance(cls, type) and issubclass(cls, Instrument)):
        return False
    takes_any = inspect.getattr_static(cls, "recognizes") is vars(Instrument)["recognizes"]
    return not takes_any and cls.recognizes(identity)
