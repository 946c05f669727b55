"""A loopback instrument that knows only a literal transcript.

    with transcript((b"*IDN?\\n", b"Maker,Model,1,2\\n"), (b"*CLS\\n", b"")) as address: ...

Each step is the bytes that must arrive (b"" to speak first) and the reply (b"" for none, HANG_UP
to drop the connection). The steps run on across connections. Leaving the block fails on any
other bytes, and on steps left unused.
"""

import threading
from collections import deque
from contextlib import contextmanager

from vnabench.simulator.server import Twin, serve

HANG_UP = object()


def _bytes(text):
    return text.encode("latin-1") if isinstance(text, str) else text


class _Script(Twin):
    driver = "transcript"

    def __init__(self, steps):
        super().__init__(bench=None)
        self.steps = deque((_bytes(expected), _bytes(reply)) for expected, reply in steps)
        self.mismatch = None
        self.finished = threading.Event()

    def connected(self, connection):
        self.receive(connection)

    def receive(self, connection):
        arrived = connection.buffer
        while not self.mismatch and self.steps and arrived.startswith(self.steps[0][0]):
            expected, reply = self.steps.popleft()
            del arrived[: len(expected)]
            if not self.steps:
                self.finished.set()
            if reply is HANG_UP:
                connection.drop()
            connection.send(reply)
        expected = self.steps[0][0] if self.steps else b""
        if not self.mismatch and not expected.startswith(arrived):
            self.mismatch = f"expected {expected!r}, but {bytes(arrived)!r} arrived"
            self.finished.set()
        if self.mismatch:
            connection.drop()


@contextmanager
def transcript(*steps, patience=5):
    script = _Script(steps)
    try:
        with serve(script) as address:
            yield address
            if steps:
                script.finished.wait(patience)  # a last command that has no reply may be on its way
    finally:
        assert script.mismatch is None, script.mismatch
    assert not script.steps, f"steps left unused, from {script.steps[0]!r}"
