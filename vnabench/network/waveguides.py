"""The standard sizes of rectangular waveguide, and their names however typed."""

import re
import unicodedata
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple


class WaveguideSize(NamedTuple):
    """Inside width and height in metres, and the recommended band in Hz."""

    a: float
    b: float
    band: tuple[float, float]


# WR number, BJ (IEC R) number, width and height in mm, band in GHz.
_TABLE = """
2300 3 584.2 292.1 0.32 0.49
2100 4 533.4 266.7 0.35 0.53
1800 5 457.2 228.6 0.41 0.62
1500 6 381.0 190.5 0.49 0.75
1150 8 292.1 146.05 0.64 0.96
975 9 247.65 123.825 0.75 1.12
770 12 195.58 97.79 0.96 1.45
650 14 165.1 82.55 1.12 1.70
510 18 129.54 64.77 1.45 2.20
430 22 109.22 54.61 1.72 2.61
340 26 86.36 43.18 2.17 3.30
284 32 72.136 34.036 2.60 3.95
229 40 58.166 29.083 3.22 4.90
187 48 47.549 22.149 3.94 5.99
159 58 40.386 20.193 4.64 7.05
137 70 34.849 15.799 5.38 8.17
112 84 28.499 12.624 6.57 9.99
90 100 22.86 10.16 8.2 12.4
75 120 19.05 9.525 10 15
62 140 15.799 7.899 12.4 18
51 180 12.954 6.477 15 22
42 220 10.668 4.318 18 26.5
34 260 8.636 4.318 22 33
28 320 7.112 3.556 26.5 40
22 400 5.6896 2.8448 33 50
19 500 4.7752 2.3876 40 60
15 620 3.7592 1.8796 50 75
12 740 3.0988 1.5494 60 90
10 900 2.54 1.27 75 110
8 1200 2.032 1.016 90 140
6.5 1400 1.651 0.8255 110 170
5.1 1800 1.2954 0.6477 140 220
4.3 2200 1.0922 0.5461 170 260
3.4 2600 0.8636 0.4318 220 330
2.8 - 0.7112 0.3556 260 400
2.2 - 0.5588 0.2794 330 500
1.9 - 0.4826 0.2413 400 600
1.5 - 0.381 0.1905 500 750
1.2 - 0.3048 0.1524 600 900
1.0 - 0.254 0.127 750 1100
"""
_ROWS = [row.split() for row in _TABLE.strip().splitlines()]

WAVEGUIDES: Mapping[str, WaveguideSize] = MappingProxyType(
    {
        f"WR-{wr}": WaveguideSize(
            float(f"{a}e-3"), float(f"{b}e-3"), (float(f"{low}e9"), float(f"{high}e9"))
        )
        for wr, _, a, b, low, high in _ROWS
    }
)

_OLDER_NUMBERS = {7: "6.5", 6: "6.5", 5: "5.1", 4: "4.3", 3: "3.4"}
_NAMES = {
    **{("wr", float(wr)): f"WR-{wr}" for wr, *_ in _ROWS},
    **{("wr", float(old)): f"WR-{wr}" for old, wr in _OLDER_NUMBERS.items()},
    **{(s, float(bj)): f"WR-{wr}" for wr, bj, *_ in _ROWS if bj != "-" for s in ("bj", "r")},
}
_NAME = re.compile(r"(wr|bj|r)[-\s_\u2010-\u2015\u2212]*([0-9]+)(?:[.,p]([0-9]+))?")


def standard_name(text: str) -> str | None:
    """Return the key in `WAVEGUIDES` for a name such as "wr90" or "BJ-100", if there is one."""
    match = _NAME.fullmatch(unicodedata.normalize("NFKC", text).strip().casefold())
    if match is None:
        return None
    series, whole, fraction = match.groups()
    return _NAMES.get((series, float(f"{whole}.{fraction or 0}")))
