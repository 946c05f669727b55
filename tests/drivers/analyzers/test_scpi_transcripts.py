"""A whole conversation with each SCPI family, byte for byte.

A line of a transcript is a command and, after an arrow, its reply. A block is given as its header
and then its bytes in hexadecimal. The readings are 1 + 0.5390625j and 3.25 - 0.25j; as a 64-bit
number, 3.25 holds the byte of a line feed.
"""

from pathlib import Path

import pytest

from tests.drivers.transcript import transcript
from vnabench.drivers import SweepSettings, open_analyzer

FILES = sorted((Path(__file__).parent / "transcripts").glob("*.txt"))


def steps(path, after_block):
    for line in path.read_text(encoding="ascii").splitlines():
        command, _, reply = line.partition(" -> ")
        if reply.startswith("#"):
            header, _, digits = reply.partition(" ")
            yield f"{command}\n", header.encode() + bytes.fromhex(digits) + after_block
        else:
            yield f"{command}\n", reply and f"{reply}\n"


@pytest.mark.parametrize("after_block", [b"\n", b""], ids=["line feed", "bare"])
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_one_averaged_sweep(path, after_block):
    settings = SweepSettings(10_000_000_100, 11e9, 2, if_bandwidth=1e3, power=-10, averages=2)
    with (
        transcript(*steps(path, after_block)) as address,
        open_analyzer(path.stem, address, timeout=60) as vna,
    ):
        assert vna.configure(settings) == settings
        raw = vna.sweep()
    assert raw.f.tolist() == [10_000_000_100, 11e9]
    assert raw.s.ravel().tolist() == [1 + 0.5390625j, 3.25 - 0.25j]
