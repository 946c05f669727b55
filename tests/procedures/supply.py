"""A bench supply on a loopback port, written apart from the simulator. It logs what it is sent."""

import socketserver
import threading
from contextlib import contextmanager


class Supply:
    def __init__(self):
        self.log, self.volts, self.on, self.connections = [], 0.0, False, 0
        #: Called with each line first. It may return a reply, "hang up", or "ignore".
        self.meddle = lambda line: None

    @property
    def commands(self):
        return [line for line in self.log if "?" not in line]

    @property
    def levels(self):
        return [float(line.split()[1]) for line in self.commands if line.startswith("VOLT ")]

    def answer(self, line):
        self.log.append(line)
        if (odd := self.meddle(line)) is not None:
            return odd
        head, _, argument = line.partition(" ")
        if head == "VOLT":
            self.volts = float(argument)
        elif head == "OUTP":
            self.on = argument == "ON"
        replies = {"VOLT?": self.volts, "MEAS:VOLT?": self.volts * self.on}
        replies["MEAS:CURR?"] = self.volts * self.on / 100
        return f"{replies[head]:+.5E}" if head in replies else None


@contextmanager
def served_supply():
    supply = Supply()

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            supply.connections += 1
            for line in self.rfile:
                if (reply := supply.answer(line.decode().strip())) == "hang up":
                    return
                if reply not in (None, "ignore"):
                    self.wfile.write(f"{reply}\r\n".encode())

    # One client at a time, as most instruments have it.
    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        server.handle_error = lambda *_: None
        supply.address = f"TCPIP::127.0.0.1::{server.server_address[1]}::SOCKET"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield supply
        finally:
            server.shutdown()
