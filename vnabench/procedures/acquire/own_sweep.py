"""The sweep of a configuration that leaves it to the analyser, under `method: analyzer`."""

from contextlib import suppress
from pathlib import PureWindowsPath
from typing import Any

from vnabench import formats
from vnabench.drivers.analyzers.settings import SweepSettings, settings_for
from vnabench.errors import InputError
from vnabench.findings import collected
from vnabench.network import Waveguide
from vnabench.procedures.acquire import bench
from vnabench.procedures.config.bench import GRID_KEYS
from vnabench.procedures.config.document import Document, texts
from vnabench.procedures.job.schema import Config
from vnabench.procedures.plan.inputs import Inputs
from vnabench.units import parse_quantity

# Inside the band of the smallest analyser.
_USUAL = SweepSettings(100e6, 900e6, 101)
_GUIDE_BAND = (1.25, 1.9)  # times the cutoff
_MARGIN = 1.1


def with_sweep(document: Document, inputs: Inputs, *, connect: bool) -> Document:
    """Fill in the analyser's own sweep, so that a run's record holds it for `resume`.

    Unless it may `connect`, one that suits the rest of the configuration stands in.
    """
    if not _is_left_out(document.data):
        return document
    config = _filled(document, _USUAL).validated(Config)
    if not connect:
        return _filled(document, _stand_in(document, config, inputs))
    assert config.bench is not None
    with bench.opened_analyzer(document, config.bench) as analyzer:
        return _filled(document, analyzer.own_sweep())


def _is_left_out(data: dict[str, Any]) -> bool:
    calibration, sweep = data.get("calibration"), data.get("sweep") or {}
    if not (isinstance(calibration, dict) and isinstance(sweep, dict) and data.get("bench")):
        return False
    own = calibration.get("method") == "analyzer" and not calibration.get("file")
    return own and not GRID_KEYS & sweep.keys()


def _filled(document: Document, sweep: SweepSettings) -> Document:
    keys: dict[str, Any] = {"frequencies": [f"{x!r} Hz" for x in sweep.listed]}
    if not sweep.listed:
        band = {"start": f"{sweep.start!r} Hz", "stop": f"{sweep.stop!r} Hz"}
        keys = {**band, "points": sweep.points, "spacing": sweep.spacing}
    given = document.data.get("sweep") or {}
    return document.changed({"sweep": {**keys, "averages": sweep.averages, **given}})


def _stand_in(document: Document, config: Config, inputs: Inputs) -> SweepSettings:
    """Take the frequencies of a file that is named, or a band around those that are."""
    words = [*texts(document.data.get("simulate")), *texts({**document.data, "sweep": None})]
    for name in (word for word in words if PureWindowsPath(word).suffix):
        with suppress(InputError, OSError), collected():
            f = formats.read(inputs.locate(name)).f
            if (f > 0).any():
                return settings_for(f[f > 0], tolerance=1e-3)
    named = []
    for word in words:
        with suppress(InputError):
            named.append(parse_quantity(word, "frequency"))
    line = config.line.build() if config.line else None
    lowest = line.cutoff if isinstance(line, Waveguide) else 0.0
    named = [x for x in named if x > lowest] + [lowest * x for x in _GUIDE_BAND if lowest]
    low, high = (min(named), max(named)) if named else (_USUAL.start, _USUAL.stop)
    if "tdr" in words and not lowest:  # which needs whole multiples of the first frequency
        low = high / _USUAL.points
    # A lone frequency ends the band, which then goes no higher than the analyser must.
    return SweepSettings(low / _MARGIN if low == high else low, high, _USUAL.points)
