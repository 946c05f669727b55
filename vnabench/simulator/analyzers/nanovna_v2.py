"""A NanoVNA V2 and a LiteVNA: registers, and a queue that fills whether or not anyone reads."""

from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from vnabench.network.arrays import Complex
from vnabench.simulator.analyzers.base import old_data
from vnabench.simulator.analyzers.two_port import TwoPortTwin
from vnabench.simulator.bench import Bench
from vnabench.simulator.faults import Fault
from vnabench.simulator.server import Connection

_READ_SIZES = {0x10: 1, 0x11: 2, 0x12: 4}
_WRITE_SIZES = {0x20: 1, 0x21: 2, 0x22: 4, 0x23: 8}
_QUEUE_LENGTH = 128
_FULL_SCALE = 2**30
# The sweep runs on by so many points between two looks at it.
_UNSEEN_POINTS = 7


class NanoVnaV2Twin(TwoPortTwin):
    """A V2 Plus4. The fault "error" loses a record, as an overflowing queue does."""

    driver = "nanovna-v2"
    fault_kinds = ("drop", "late", "cut-block", "error")
    #: Variant, protocol, board, and the firmware's major and minor number.
    versions: ClassVar[bytes] = bytes([2, 1, 4, 1, 3])
    band: ClassVar[tuple[float, float]] = (50e3, 4.4e9)
    most_points: ClassVar[int] = 1024
    point_seconds: ClassVar[float] = 0.03

    def __init__(self, bench: Bench, faults: Iterable[Fault] = ()) -> None:
        super().__init__(bench, faults)
        self.registers = bytearray(256 + 8)
        start, stop = self.band_within(*self.band)
        self._store(0x20, 2, 101)
        self._store(0x22, 2, 1)
        self._store(0x40, 1, 2)
        self._store(0x42, 1, 1)
        self.registers[0xF0:0xF5] = self.versions
        self._own_sweep = start, (stop - start) // 100, 101
        self._running = 0, 0, 0
        self._under_way: Complex | None = None
        self._position, self._seen = 0, False
        self.use_screen()

    def use_screen(self) -> None:
        """Leave USB mode for the sweep of its own screen; the registers stay as they are."""
        self.usb_mode = False
        self._restart(*self._own_sweep)

    def visible_state(self) -> dict[str, Any]:
        averaging, power = self.registers[0x40], self.registers[0x42]
        return {"usb mode": self.usb_mode, "averaging": averaging, "power": power}

    def receive(self, connection: Connection) -> None:
        buffer = connection.buffer
        while buffer and len(buffer) >= (length := _command_length(buffer[0])):
            command = bytes(buffer[:length])
            del buffer[:length]
            self._execute(command, connection)

    def _execute(self, command: bytes, connection: Connection) -> None:
        opcode = command[0]
        if opcode == 0x0D:
            connection.send(b"2")
        elif opcode in _READ_SIZES:
            connection.send(bytes(self.registers[command[1] :][: _READ_SIZES[opcode]]))
        elif opcode in _WRITE_SIZES:
            self._write(command[1], command[2:])
        elif opcode == 0x18 and command[1] == 0x30:
            self.usb_mode = True
            self.spend(command[2] * self.point_seconds, connection)
            self.deliver(self._records(command[2]), connection)

    def _write(self, address: int, value: bytes) -> None:
        self.registers[address : address + len(value)] = value
        if address not in (0x40, 0x42):
            self.usb_mode = True
        if (address, value) == (0x26, b"\x02"):
            self.use_screen()
        elif address in (0x00, 0x10, 0x20, 0x22):
            self._restart(self._value(0x00, 8), self._value(0x10, 8), self._value(0x20, 2))
        elif address == 0x30:
            self._under_way = self._readings if self._seen else None
            self._position += _UNSEEN_POINTS
            self._sweep()

    def _restart(self, start: int, step: int, points: int) -> None:
        """Begin at the first point; what is in the queue stays there."""
        self._points = min(max(points, 1), self.most_points)
        self._repeats = max(self._value(0x22, 2), 1)
        self._position, self._old_records = 0, _QUEUE_LENGTH
        if (start, step, points) != self._running:
            self._running, self._under_way, self._seen = (start, step, points), None, False
            self._readings: Complex = old_data(self._points, 2)[:, :, 0]

    def _sweep(self) -> None:
        self.begin_sweep()
        f = self._running[0] + self._running[1] * np.arange(float(self._points))
        locked = (f >= self.band[0]) & (f <= self.band[1])
        self._readings = old_data(self._points, 2)[:, :, 0]
        if locked.any() and self.registers[0x26] != 1:
            self._readings[locked] = self.look(f[locked])[:, :, 0]
        if tuple(self.versions[3:]) <= (1, 1):
            self._readings[0, 1] *= 0.7  # early firmware reads S21 before the source has settled
        self._old_records, self._seen = self._points * self._repeats + _QUEUE_LENGTH, True

    def _records(self, count: int) -> bytes:
        if self._old_records <= 0:
            self._sweep()
        places = self._position + np.arange(count)
        if "error" in self.struck:
            self.struck -= {"error"}
            places[-1:] += 1
        self._position += count
        self._old_records -= count
        index = places // self._repeats % self._points
        ratios = self._readings[index]
        if self._under_way is not None:
            ratios[:1], self._under_way = self._under_way[index[:1]], None
        return _packed(ratios, index.astype("<u2"), np.exp(1j * places))

    def _value(self, address: int, size: int) -> int:
        return int.from_bytes(self.registers[address : address + size], "little")

    def _store(self, address: int, size: int, value: int) -> None:
        self.registers[address : address + size] = value.to_bytes(size, "little")


class LiteVnaTwin(NanoVnaV2Twin):
    driver = "litevna"
    versions = bytes([2, 1, 2, 2, 2])
    band = (50e3, 6.3e9)
    most_points = 65535
    point_seconds = 0.002


def _command_length(opcode: int) -> int:
    """An unknown opcode swallows two more bytes."""
    if opcode in (0x00, 0x0D):
        return 1
    return 2 if opcode in _READ_SIZES else 2 + _WRITE_SIZES.get(opcode, 1)


def _packed(ratios: Complex, index: NDArray[np.uint16], phase: Complex) -> bytes:
    """Return 32-byte records; only the ratios of their waves mean anything."""
    forward = _FULL_SCALE * phase * np.isfinite(ratios).all(axis=1)
    waves = np.column_stack([forward, forward[:, None] * np.nan_to_num(ratios)])
    parts = np.clip(np.rint(waves.view(np.float64)), -(2**31), 2**31 - 1).astype("<i4")
    records = np.zeros((index.size, 32), dtype=np.uint8)
    records[:, :24] = parts.view(np.uint8)
    records[:, 24:26] = index[:, None].view(np.uint8)
    checksum = np.full(index.size, 0x46, dtype=np.uint8)
    for column in records.T[:31]:
        checksum = checksum ^ (checksum << 1 | 1) ^ column
    records[:, 31] = checksum
    return records.tobytes()
