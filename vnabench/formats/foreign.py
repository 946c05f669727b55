"""Naming the files of other programs that are easily taken for ours."""

import re

from vnabench.errors import FileError
from vnabench.formats.text import FilePath, read_bytes

_SNIFFED = 2**14
_MAX_KIT_BYTES = 2**26
_KINDS = {
    r"\A\W*Calibration data for NanoVNA-Saver|^[#\" ]*Hz\W+ShortR\W+ShortI\b": (
        "this is a NanoVNA-Saver calibration, which holds raw readings of several standards and "
        "not a network; save the sweep of each standard as Touchstone, and calibrate with those"
    ),
    r'\A\s*\{[\s\S]*(?:"params"\s*:\s*\{|"SOLT"\s*:\s*\{\s*"(?:Open|Load)")': (
        "this is a LibreVNA calibration kit or calibration, which is not read; "
        "type the kit's coefficients into a YAML kit, or name its Touchstone files there"
    ),
}


def refuse_foreign(text: str, path: FilePath) -> None:
    start = text[:_SNIFFED]
    if "ShortR" in start or "NanoVNA" in start or "{" in start[:100]:
        for header, cause in _KINDS.items():
            if re.search(header, start, re.M):
                raise FileError(path, cause)


def refuse_foreign_kit(path: FilePath) -> None:
    start = read_bytes(path, _MAX_KIT_BYTES)[:_SNIFFED].replace(b"\0", b"")
    refuse_foreign(start.decode("ascii", "ignore"), path)
