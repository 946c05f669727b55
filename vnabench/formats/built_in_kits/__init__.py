"""The commercial kits in the package. They are ordinary kit files, which a run copies."""

import os
import re
from pathlib import Path

from vnabench.errors import FileError, joined

FILES = {file.stem: file for file in sorted(Path(__file__).parent.glob("*.yaml"))}

_MODEL = re.compile(r"(?:(?:keysight|agilent|hp)[ _-]*)?([a-z]?\d{4,5}[a-z]{0,2})", re.IGNORECASE)


def locate_kit(name: str, path: Path) -> Path:
    """Return the file of the kit `name`: the user's at `path` if it is there, else one of ours."""
    model = _MODEL.fullmatch(name.strip())
    if model is None or os.path.isfile(path):  # noqa: PTH113 - this one never raises
        return path
    if model[1].upper() not in FILES:
        # The nearest name is never offered: another kit's coefficients would pass unnoticed.
        raise FileError(
            path,
            f"there is no such file, and the only built-in kits are {joined(FILES)}; "
            "for any other, write a kit file from its data sheet",
        )
    return FILES[model[1].upper()]
