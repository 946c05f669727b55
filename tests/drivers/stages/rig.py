"""A stage driver on its twin."""

from contextlib import contextmanager

from vnabench.drivers import Axis, open_stage
from vnabench.simulator.bench import Bench
from vnabench.simulator.server import serve
from vnabench.simulator.stages import TWINS

MM = 1e-3
TRAVEL = (0.0, 50 * MM)
SCALES = {"zaber": {"microstep_size": "0.047625 um"}, "thorlabs-apt": {"counts_per_mm": 34304}}


def make_twin(name, faults=(), realtime=False, **options):
    return TWINS[name](Bench(realtime=realtime), faults, **{**SCALES.get(name, {}), **options})


@contextmanager
def connected(twin, axis=None, **options):
    needed = dict(SCALES.get(twin.driver, {}))
    if twin.driver == "newport-esp301" and twin.homed:
        needed["referenced"] = True
    if twin.driver == "grbl":
        needed["speed"] = twin.speed
    options = {"axis": axis or Axis(twin.travel), **needed, **options}
    with serve(twin) as address, open_stage(twin.driver, address, **options) as stage:
        yield stage


def is_moving(twin):
    with twin.lock:
        twin.advance()
        return twin.moving
