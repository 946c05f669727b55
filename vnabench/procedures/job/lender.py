"""The origin of a saved calibration whose file records none, from the run that made it."""

import json
from dataclasses import replace
from pathlib import Path

from vnabench.calibration import Calibration
from vnabench.calibration.origin import Origin
from vnabench.procedures.plan.inputs import NESTED, Inputs

_RECORD = "run.json"


def with_origin(calibration: Calibration, inputs: Inputs, named: str, file: str) -> Calibration:
    """`named` is the folder or file in the configuration, and `file` the calibration's own name.

    The lender's record becomes an input, so that the run keeps a copy of it.
    """
    if calibration.origin is not None:
        return calibration
    name, within = (_RECORD, file) if named == file else (f"{named}/{_RECORD}", None)
    record, original = inputs.path(name, within), inputs.locate(file)
    # A calibration that has been copied in may share its old place with another run by now.
    together = (inputs.used[file] == original) == (record.parent == original.parent)
    origin = _read(record) if together and original.name.startswith("calibration") else None
    if origin is None:
        del inputs.used[name if within is None else f"{within}{NESTED}{name}"]
    return replace(calibration, origin=origin)


def _read(path: Path) -> Origin | None:
    try:
        record = json.loads(path.read_bytes())
        settings = record.get("reprocessed", record)["configuration"]
        # A run that itself reused the calibration, or read files, does not know how it was made.
        if settings.get("files") or settings["calibration"].get("file"):
            return None
        sweep = record["instruments"]["analyzer"].get("sweep") or {}
        return Origin.from_json({**sweep, "time": record["started"]})
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None
