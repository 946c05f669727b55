"""Damaged files end in a result or a FileError. VNABENCH_FUZZ sets the trials for each file."""

import os
import random
import re
import warnings
from contextlib import suppress
from functools import partial

import pytest

from tests.formats.test_makers import REPORTED, UNTIDY
from tests.formats.test_workbooks import POSITIONS, TRACE
from tests.formats.workbooks import Formatted, packed, workbook_parts
from vnabench import FileError, VnabenchWarning
from vnabench.formats import load_kit, read, read_all, read_position_table
from vnabench.formats.tables.serials import read_serials

pytestmark = pytest.mark.filterwarnings("error")

TRIALS = int(os.environ.get("VNABENCH_FUZZ", "12"))
PIECES = [
    *(bytes([byte]) for byte in b"\0\n\t ,;\"'#%![]()=-0.e\x83\xc4\xff"),
    *b"nan inf -1 1e999 1e308 99999999999 END BEGIN S21 Z11 (dB) Hz".split(),
    *("，".encode(), "²".encode(), "٣".encode(), b"9" * 5000),
]
CITI = (
    "CITIFILE A.01.00\nNAME a\nVAR FREQ MAG 2\nDATA S[1,1] RI\nDATA Z[1,1] RI\nSEG_LIST_BEGIN\n"
    "SEG 1e9 2e9 2\nSEG_LIST_END\nBEGIN\n.5,0\n0,0\nEND\nBEGIN\n150,0\n50,0\nEND\n"
)
XKT = (
    "<CalKit><CalKitLabel>a</CalKitLabel><StandardList><OpenStandard><Label>open</Label>"
    "<StandardNumber>1</StandardNumber><C0>5e-14</C0><Offset><OffsetDelay>3e-11</OffsetDelay>"
    "<OffsetZ0>50</OffsetZ0></Offset></OpenStandard></StandardList></CalKit>"
)
KIT = "name: a\nstandards:\n  - {name: open, type: open, delay: 29 ps}\n  - {name: l, type: load}\n"
BENCH = "Положение, мм;Частота, ГГц;КСВ;Фаза\n0;9,4;3;0\n2,5;9,4;2;90\n"
SEEDS = {
    **{path.name: (read, path.read_bytes()) for path in REPORTED.values()},
    **{f"untidy{k}.txt": (read_all, case[0].encode()) for k, case in enumerate(UNTIDY.values())},
    "a.cti": (read_all, CITI.encode()),
    "unnamed.csv": (partial(read, format="DB", unit="GHz"), b"1,-3,10\n2,-4,20\n"),
    "blanks.csv": (
        read,
        b"f_hz,S11_re,S11_im,S12_re,S12_im,S21_re,S21_im,S22_re,S22_im\n1e9,0,0,,,1,0,,\n",
    ),
    "bench.csv": (read_position_table, BENCH.encode("cp1251")),
    "serials.csv": (read_serials, 'No，シリアル番号\n1，"試料1"\n2，007\n'.encode("cp932")),
    "kit.yaml": (load_kit, KIT.encode()),
    "kit.xkt": (load_kit, XKT.encode()),
}
BOOKS = {
    read: TRACE,
    read_position_table: POSITIONS,
    read_serials: [["serial"], [Formatted(7, "000")], ["A1"]],
}


def damaged(content, rng):
    for _ in range(rng.randint(1, 3)):
        parts = re.split(rng.choice([rb"(?<=\n)", rb"([\s,;\"<>]+)", rb"(?s)(.)"]), content)
        k = rng.randrange(len(parts))
        others = [[], [parts[k]] * 2, [rng.choice(parts)], [rng.choice(PIECES)]]
        parts[k : len(parts) if rng.random() < 0.05 else k + 1] = rng.choice(others)
        content = b"".join(parts)
    return content


def attempt(reader, path):
    with suppress(FileError), warnings.catch_warnings():
        warnings.simplefilter("ignore", VnabenchWarning)
        assert reader(path) is not None


@pytest.mark.parametrize("name", SEEDS)
def test_text(tmp_path, name):
    (reader, content), rng, path = SEEDS[name], random.Random(name), tmp_path / name
    for _ in range(TRIALS):
        path.write_bytes(damaged(content, rng))
        attempt(reader, path)


@pytest.mark.parametrize("reader", BOOKS)
def test_workbooks(tmp_path, reader):
    rng, path = random.Random(reader.__name__), tmp_path / "a.xlsx"
    parts = workbook_parts(a=BOOKS[reader])
    for _ in range(TRIALS):
        path.write_bytes(damaged(packed(path, parts).read_bytes(), rng))
        attempt(reader, path)
        for name in rng.sample(list(parts), 2):
            attempt(reader, packed(path, parts | {name: damaged(parts[name].encode(), rng)}))
