"""Simulated instruments on loopback sockets."""

import select
import socket
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import ClassVar

from vnabench.errors import InputError
from vnabench.simulator.bench import Bench
from vnabench.simulator.faults import Fault

_LOOPBACK = "127.0.0.1"


class Connection:
    """One client, as a twin sees it. `buffer` holds what has arrived and is not yet used."""

    def __init__(self, peer: socket.socket, lock: threading.Condition) -> None:
        self.buffer = bytearray()
        self._peer, self._lock = peer, lock
        self._outbox = bytearray()
        self._holding = False
        self._open = True

    def send(self, data: bytes | str) -> None:
        """Send bytes, or text as Latin-1. No line end is added."""
        self._outbox += data.encode("latin-1") if isinstance(data, str) else data

    def hold_back(self) -> None:
        """Be late: the next reply arrives only when the client speaks again after it was due."""
        self._flush()
        self._holding = True

    def drop(self) -> None:
        """Deliver what was sent, hang up, and abandon the command in hand (this raises)."""
        self._flush()
        raise ConnectionAbortedError

    def pause(self, seconds: float) -> None:
        """Keep this client waiting while others are served; raises if the server stops."""
        deadline = time.monotonic() + seconds
        self._flush()
        while self._open and (left := deadline - time.monotonic()) > 0:
            self._lock.wait(min(left, 3600))
        if not self._open:
            raise ConnectionAbortedError

    def _flush(self) -> None:
        if self._holding or not self._outbox:
            return
        data, self._outbox = self._outbox, bytearray()
        self._lock.release()  # a client that does not read must not hold up the others
        try:
            self._peer.sendall(data)
        finally:
            self._lock.acquire()

    def _serve(self, twin: "Twin") -> None:
        with self._lock:
            twin.connected(self)
        while True:
            with self._lock:
                due = twin.tick(self)
                self._flush()
            if not select.select([self._peer], [], [], None if due is None else max(due, 0))[0]:
                continue
            if not (data := self._peer.recv(1 << 16)):
                return
            with self._lock:
                self._holding = self._holding and not self._outbox
                self.buffer += data
                twin.receive(self)

    def _hang_up(self) -> None:
        self._open = False
        with suppress(OSError):
            self._peer.shutdown(socket.SHUT_RDWR)


class Twin:
    """A simulated instrument. Its state outlives a connection; one method runs at a time.

    A twin with a text protocol overrides `handle_line`; one with a binary protocol, `receive`.
    """

    driver: ClassVar[str]
    fault_kinds: ClassVar[tuple[str, ...]] = ()
    line_end: ClassVar[bytes] = b"\n"

    def __init__(self, bench: Bench, faults: Iterable[Fault] = ()) -> None:
        self.bench = bench
        self.faults = tuple(faults)
        for fault in self.faults:
            if fault.kind not in self.fault_kinds:
                raise InputError(
                    f"the simulated {self.driver} cannot show the fault '{fault.kind}'; "
                    f"it has {', '.join(self.fault_kinds) or 'none'}"
                )
        #: The time that the sweeps or moves so far take on a real instrument.
        self.busy_seconds = 0.0
        #: The number of sweeps, moves or switchings so far.
        self.operations = 0
        #: Held while the twin works; take it to look at or change a twin that is being served.
        self.lock = threading.Condition(threading.Lock())

    def next_faults(self) -> set[str]:
        """Count one sweep, move or switching, and return the kinds of fault that strike it."""
        self.operations += 1
        return {fault.kind for fault in self.faults if fault.strikes(self.operations)}

    def connected(self, connection: Connection) -> None:
        """Greet a new client."""

    def receive(self, connection: Connection) -> None:
        """Use up the whole commands in `connection.buffer`."""
        while (end := connection.buffer.find(self.line_end)) >= 0:
            line = connection.buffer[:end].decode("latin-1").strip("\r\n")
            del connection.buffer[: end + len(self.line_end)]
            self.handle_line(line, connection)

    def handle_line(self, line: str, connection: Connection) -> None:
        """Act on one line, given without its line end."""

    def tick(self, connection: Connection) -> float | None:
        """Send what is due unasked; return the seconds until more is, or None.

        Called on connecting, after each `receive`, and when that time has passed.
        """
        return None


class _Server:
    def __init__(self, twin: Twin) -> None:
        self._twin = twin
        self._listener = socket.create_server((_LOOPBACK, 0))
        self.port: int = self._listener.getsockname()[1]
        self._clients: dict[Connection, threading.Thread] = {}
        self._stopping = False
        self.crashes: list[Exception] = []
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()

    def stop(self) -> None:
        self._stopping = True
        # Closing a listener does not wake `accept` on every system; a last client does.
        with self._listener, socket.socket() as last:
            last.connect_ex((_LOOPBACK, self.port))
            self._acceptor.join()
        with self._twin.lock:
            clients = dict(self._clients)
            for connection in clients:
                connection._hang_up()
            self._twin.lock.notify_all()
        for thread in clients.values():
            thread.join()

    def _accept(self) -> None:
        while not self._stopping:
            try:
                peer, _ = self._listener.accept()
            except ConnectionError:
                continue
            connection = Connection(peer, self._twin.lock)
            thread = threading.Thread(target=self._attend, args=(peer, connection), daemon=True)
            with self._twin.lock:
                self._clients[connection] = thread
            thread.start()

    def _attend(self, peer: socket.socket, connection: Connection) -> None:
        try:
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            connection._serve(self._twin)
        except OSError:
            pass  # the client left, or the twin hung up
        except Exception as crash:
            self.crashes.append(crash)
        finally:
            with self._twin.lock:
                del self._clients[connection]
                connection._hang_up()
                peer.close()


@contextmanager
def serve(twin: Twin) -> Iterator[str]:
    """Serve a twin on a new loopback port, and give its VISA address.

    An exception inside the twin is raised on leaving, so that it cannot pass for a dropped link.
    """
    server = _Server(twin)
    try:
        yield f"TCPIP::{_LOOPBACK}::{server.port}::SOCKET"
    finally:
        server.stop()
        if server.crashes:
            raise server.crashes[0]
