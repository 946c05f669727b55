"""`vnabench tune` at 1,601 points, watched in headless Chromium.

The analyser is simulated in this process, and takes its real time. A sweep counts as shown once
plotly has drawn it. Memory is the command's resident set, which only Linux tells so simply.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import yaml

import vnabench as vb
from benchmarks.measure import Row, costs, duration, megabytes
from vnabench.procedures.acquire.simulation import Simulation

_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
_SWEEPS, _WARM_UP = 1000, 100
_CONFIG = {
    "sweep": {"start": "800 MHz", "stop": "1.2 GHz", "points": 1601, "if_bandwidth": "100 kHz"},
    "bench": {"analyzer": {"driver": "keysight-pna", "address": "${VNA}"}},
    "calibration": {"method": "solt", "standards": ["open", "short", "load", "thru"]},
    "procedure": {"kind": "two-port"},
    "metrics": [
        {"name": "peak", "parameter": "S21", "take": "max", "lower": "-1 dB"},
        {"name": "width", "parameter": "S21", "take": "bandwidth", "drop": "3 dB"},
    ],
    "limits": [
        {"parameter": "S21", "band": ["1.15 GHz", "1.2 GHz"], "upper": "-40 dB"},
        {"parameter": "S11", "band": ["990 MHz", "1.01 GHz"], "upper": "-10 dB"},
    ],
    "simulate": {"dut": "filter", "realtime": True},
}
# Notes the number of the sweep that is on the page whenever plotly has drawn.
_COUNT_DRAWN = """() => {
  const react = Plotly.react;
  window.drawn = new Set();
  Plotly.react = (...given) => {
    const sweep = parseInt(document.getElementById("count").textContent);
    return react(...given).then(() => drawn.add(sweep));
  };
}"""


class _Mark(NamedTuple):
    sweep: int
    time: float
    busy: float
    resident: float
    heap: float


@contextmanager
def _tuning(served: Simulation) -> Iterator[subprocess.Popen[str]]:
    """Calibrate, and start the command with that calibration and no browser of its own."""
    bench = {"analyzer": {"driver": "keysight-pna", "address": served.addresses["analyzer"]}}
    with tempfile.TemporaryDirectory() as folder:
        config = {**_CONFIG, "bench": bench}
        vb.run(config, out=Path(folder, "cal"), ask=served.obey, calibrate_only=True)
        served.connect("device")
        text = yaml.safe_dump({**config, "calibration": {"file": "cal"}})
        Path(folder, "tune.yaml").write_text(text, encoding="utf-8")
        with subprocess.Popen(
            [sys.executable, "-m", "vnabench", "tune", "tune.yaml", "--yes"],
            cwd=folder,
            env={**os.environ, "BROWSER": f'"{sys.executable}" -c "" %s'},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            encoding="utf-8",
        ) as tuning:
            try:
                yield tuning
            finally:
                tuning.kill()


def _resident_bytes(pid: int) -> float:
    status = Path(f"/proc/{pid}/status")
    found = status.exists() and re.search(r"VmRSS:\s*(\d+)", status.read_text(encoding="ascii"))
    return 1024 * float(found[1]) if found else 0.0


def rows() -> Iterator[Row]:
    from playwright.sync_api import sync_playwright

    if (executable := next(filter(None, map(shutil.which, _BROWSERS)), None)) is None:
        return
    with vb.simulate(_CONFIG) as served, sync_playwright() as playwright, _tuning(served) as tuning:
        address = next(x[0] for line in tuning.stderr if (x := re.search(r"http://\S+", line)))
        browser = playwright.chromium.launch(executable_path=executable, args=["--disable-gpu"])
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        page.goto(address)
        page.evaluate(_COUNT_DRAWN)
        tools, marks = page.context.new_cdp_session(page), []
        for sweeps in (_WARM_UP, _WARM_UP + _SWEEPS):
            while (last := page.evaluate("Math.max(0, ...drawn)")) < sweeps:
                page.wait_for_timeout(500)
            clocks = time.perf_counter(), served.twins["analyzer"].busy_seconds
            tools.send("HeapProfiler.collectGarbage")
            heap = tools.send("Runtime.getHeapUsage")["usedSize"]
            marks.append(_Mark(last, *clocks, _resident_bytes(tuning.pid), heap))
        first, end = marks
        shown = sum(first.sweep < x <= end.sweep for x in page.evaluate("[...drawn]"))
        page.keyboard.press("Escape")
        tuning.wait(30)
    taken, seconds, busy = end.sweep - first.sweep, end.time - first.time, end.busy - first.busy
    task, share = f"tune, 1,601 points at {duration(busy / taken)} a sweep", shown / taken
    yield Row(
        task, f"{shown} shown", f"{taken} taken", f"{share:.1%}", "at least 90%", share >= 0.9
    )
    pace = duration(seconds / taken), f"sweeping alone {duration(busy / taken)}"
    yield Row("From one sweep to the next", *pace, f"{seconds / busy:.3g}x the cost")
    after, before = f"after {_SWEEPS:,} more sweeps", f"after {_WARM_UP}"
    if first.resident:
        yield costs(f"Its memory {after}", end.resident, before, first.resident, 1.05, megabytes)
    yield costs(f"The page's heap {after}", end.heap, before, first.heap, 1.2, megabytes)
