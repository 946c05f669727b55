"""A twin behind VXI-11 or HiSLIP on a loopback port, after the two specifications."""

import socket
import socketserver
import struct
import threading
from contextlib import contextmanager, suppress


class Door:
    """The twin's side of one client. `buffer` is its input, and `replies` its output queue."""

    def __init__(self, twin):
        self.twin, self.buffer, self.replies, self.late = twin, bytearray(), b"", False

    def send(self, data):
        self.replies += data.encode("latin-1") if isinstance(data, str) else data

    def hold_back(self):
        self.late = True

    def drop(self):
        raise ConnectionAbortedError

    def pause(self, seconds):
        self.twin.lock.wait(seconds)

    def write(self, data):
        """Return the reply to a message; a late one never comes."""
        with self.twin.lock:
            self.buffer += data
            self.twin.receive(self)
            self.twin.tick(self)
        reply, self.replies = self.replies, b""
        if self.late and reply:
            reply, self.late = b"", False
        return reply


class Client(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        self.door = Door(self.server.twin)
        self.server.peers.append(self.request)
        with suppress(OSError, struct.error):
            while True:
                self.converse()

    def reply(self, data):
        if not self.server.dead:
            self.request.sendall(data)


class Vxi11(Client):
    address = "TCPIP::127.0.0.1,{}::inst0::INSTR"
    unread = b""

    def converse(self):
        (length,) = struct.unpack(">I", self.rfile.read(4))
        call = self.rfile.read(length & 0x7FFFFFFF)
        xid, procedure = struct.unpack_from(">I16xI", call)
        body = struct.pack(">6I", xid, 1, 0, 0, 0, 0) + self.answer(procedure, call[40:])
        self.reply(struct.pack(">I", 0x80000000 | len(body)) + body)

    def answer(self, procedure, arguments):
        if procedure == 10:  # create_link
            return struct.pack(">4I", 0, 1, 0, 1024)
        if procedure == 11:  # device_write
            (size,) = struct.unpack_from(">16xI", arguments)
            if not self.server.busy:
                self.unread += self.door.write(arguments[20 : 20 + size])
            return struct.pack(">2I", 0, size)
        if procedure == 12:  # device_read
            return self.read(*struct.unpack(">4x2I4x2I", arguments))
        if procedure == 15:  # device_clear
            self.unread, self.server.busy = b"", False
        return bytes(4)

    def read(self, size, milliseconds, flags, end):
        if not self.unread:
            self.server.stopping.wait(milliseconds / 1000)
            return struct.pack(">3I", 15, 0, 0)
        data, reason = self.unread[:size], 0
        if flags & 0x80 and end in data:
            data, reason = data[: data.index(end) + 1], 2
        self.unread = self.unread[len(data) :]
        reason |= 4 * (not self.unread)
        return struct.pack(">3I", 0, reason, len(data)) + data + bytes(-len(data) % 4)


class Hislip(Client):
    address = "TCPIP::127.0.0.1::hislip0,{}::INSTR"

    def converse(self):
        kind, _, parameter, length = struct.unpack(">2xBBIQ", self.rfile.read(16))
        payload = self.rfile.read(length)
        match kind:
            case 0:  # Initialize; it prefers overlapped mode
                self.message(1, control=1, parameter=0x01000001)
            case 17:  # AsyncInitialize
                self.message(18)
            case 15:  # AsyncMaximumMessageSize
                self.message(16, payload)
            case 19:  # AsyncDeviceClear
                self.server.busy = False
                self.message(23)
            case 8:  # DeviceClearComplete
                self.message(9)
            case 6 | 7 if not self.server.busy and (reply := self.door.write(payload)):
                if self.server.breaks_off:  # within a message to an earlier question
                    self.reply(struct.pack(">2sBBIQ", b"HS", 7, 0, 1, 99))
                    raise ConnectionAbortedError
                for start in range(0, len(reply), 1024):
                    self.message(6, reply[start : start + 1024], parameter=parameter)
                self.message(7, parameter=parameter)

    def message(self, kind, payload=b"", control=0, parameter=0):
        self.reply(struct.pack(">2sBBIQ", b"HS", kind, control, parameter, len(payload)) + payload)


@contextmanager
def serve_lan(protocol, twin):
    """Give the server, which has an `address`.

    Set `dead` to pull its cable, and `busy` to have it wait for a sweep until it is cleared.
    """
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), protocol) as server:
        server.twin, server.peers, server.stopping = twin, [], threading.Event()
        server.daemon_threads = True  # not every system wakes a read on `shutdown`
        server.dead = server.busy = server.breaks_off = False
        server.address = protocol.address.format(server.server_address[1])
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.stopping.set()
            server.shutdown()
            for peer in server.peers:
                with suppress(OSError):
                    peer.shutdown(socket.SHUT_RDWR)
