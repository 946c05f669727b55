"""The labels of mixed-mode ports, such as D1,2, C1,2 and S3."""

import re
from collections.abc import Sequence

_MODE = re.compile(r"([DC])(\d{1,4}),(\d{1,4})|(S)(\d{1,4})")
# The reference of each mode, as a multiple of that of its terminals.
MODE_FACTORS = {"D": 2.0, "C": 0.5, "S": 1.0}


def split_labels(text: str) -> list[str]:
    return re.sub(r", ?(?=\d)", ",", text.upper()).split()


def is_mode_list(text: str) -> bool:
    return all(map(_MODE.fullmatch, split_labels(text)))


def mode_terminals(labels: Sequence[str]) -> list[list[int]] | None:
    """Return the terminals (from 0) of each label, if the labels are a whole mixed-mode order."""
    terminals: list[list[int]] = []
    by_mode: dict[str, list[list[int]]] = {mode: [] for mode in MODE_FACTORS}
    for label in labels:
        if not _MODE.fullmatch(label):
            return None
        terminals.append([int(number) - 1 for number in label[1:].split(",")])
        by_mode[label[0]].append(sorted(terminals[-1]))
    used = sorted(terminal for each in by_mode["D"] + by_mode["S"] for terminal in each)
    whole = used == list(range(len(labels))) and sorted(by_mode["D"]) == sorted(by_mode["C"])
    return terminals if whole else None
