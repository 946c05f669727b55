"""Files that are too large for the memory."""

import subprocess
import sys

import pytest

from tests.formats.samples import saved
from vnabench import FileError
from vnabench.formats import memory, read, reading

CAPPED = """
import resource, sys
import vnabench as vb
from vnabench.calibration import storage
from vnabench.formats import read_position_table
from vnabench.formats.tables.serials import read_serials

resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)
readers = storage.read, vb.read, read_position_table, read_serials
for reader, path in zip(readers, sys.argv[1:], strict=True):
    try:
        reader(path)
    except vb.FileError as error:
        print(error.cause)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs sparse files and RLIMIT_AS")
def test_large_files_are_refused_unread(tmp_path):
    sizes = {"a.vbcal": 3e9, "a.s2p": 1.5e9, "a.csv": 1e9, "a.xlsx": 1e9}
    for name, size in sizes.items():
        with (tmp_path / name).open("wb") as file:
            file.write(b"PK\x03\x04" if name in ("a.vbcal", "a.xlsx") else b"#")
            file.truncate(int(size))
    command = [sys.executable, "-c", CAPPED, *(str(tmp_path / name) for name in sizes)]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert said.count("too large for the memory that is free (it needs about") == len(sizes)


@pytest.mark.parametrize(
    ("group", "limit", "used"),
    [
        ("0::/jobs/one", "jobs/memory.max", "anon 100"),
        ("4:memory:/docker/abc", "memory/memory.limit_in_bytes", "total_rss 100"),
    ],
)
def test_a_containers_limit_counts(tmp_path, group, limit, used):
    limit = tmp_path / "sys/fs/cgroup" / limit
    for file, text in {
        tmp_path / "proc/meminfo": "MemAvailable: 8000 kB\nSwapFree: 0 kB\n",
        tmp_path / "proc/self/cgroup": f"{group}\n",
        limit: "2000\n",
        limit.with_name("memory.stat"): f"file 900\n{used}\n",
    }.items():
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text, encoding="utf-8")
    assert memory.free_on_linux(tmp_path) == 1900


@pytest.mark.skipif(sys.platform == "darwin", reason="macOS does not say")
def test_the_system_says_what_is_free():
    assert 2**24 < memory.free_memory() < 2**48


def test_memory_that_runs_out_later_is_named_too(tmp_path, monkeypatch):
    def exhaust(*_):
        raise MemoryError

    monkeypatch.setattr(reading, "read_touchstone", exhaust)
    with pytest.raises(FileError, match="too large for the memory"):
        read(saved(tmp_path, "a.s1p", "# GHz S RI\n1 0 0\n"))
