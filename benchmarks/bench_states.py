"""Whether the last of a thousand states costs more than the first."""

import statistics
import tempfile
import time
from collections.abc import Iterator

import numpy as np

import vnabench as vb
from benchmarks.bench_batch import configuration
from benchmarks.measure import Row, costs
from vnabench.procedures.events import Event, StateDone

_STATES, _COMPARED = 1000, 200


def rows() -> Iterator[Row]:
    config, done = configuration(201, None), []
    supply = {"unit": "V", "set": "VOLT {value}", "read": "VOLT?"}
    config["bench"]["controls"] = {"bias": supply, "current": {"unit": "A", "read": "CURR?"}}
    config["vary"] = {"bias": {"start": "0 V", "stop": "9.99 V", "count": _STATES}}
    config["metrics"] = [{"name": "gain", "parameter": "S21", "at": "2 GHz"}]

    def listen(event: Event) -> None:
        if isinstance(event, StateDone):
            began = time.perf_counter()
            sum(range(100_000))
            done.append((began, time.perf_counter()))

    with tempfile.TemporaryDirectory() as folder:
        vb.run(config, True, folder, on_event=listen)
    # A shared machine changes its speed, so each state is scaled by fixed work that follows it.
    began, ended = np.array(done).T
    pace = (ended - began)[1:]
    cycles = ((began[1:] - ended[:-1]) * np.median(pace) / pace).tolist()
    # The mean has the overview too, which is written now and then.
    for name, average in (("median", statistics.median), ("mean", statistics.fmean)):
        first, last = average(cycles[:_COMPARED]), average(cycles[-_COMPARED:])
        task = f"The last {_COMPARED} of {_STATES:,} states, each ({name})"
        yield costs(task, last, f"the first {_COMPARED}", first, 1.1)
