"""A built-in simulated device, whose keys may follow the controls."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from vnabench.errors import InputError, suggestion
from vnabench.network.arrays import Complex, Real
from vnabench.procedures.config.simulate import ElementKeys, ElementSpec
from vnabench.simulator import circuits
from vnabench.simulator.devices import Response
from vnabench.units import parse_in_unit

_Course = Callable[[float], float]


def build_element(
    element: ElementSpec,
    setting: circuits.Setting,
    units: Mapping[str, str],
    felt: Callable[[str], float],
) -> Response:
    """`units` are those of the controls, and `felt` gives a control's value just now."""
    keys = element.model_dump(exclude={"element", "follows"}, exclude_defaults=True)
    courses: dict[str, tuple[str, _Course]] = {}
    for name, rows in element.follows.items():
        if name not in units:
            raise InputError(f"'{name}' is not a control; {suggestion(name, units)}")
        for key, course in _courses(rows, units[name]).items():
            if key in keys or key in courses:
                raise InputError(f"'{key}' is given twice; it may follow one control, or none")
            courses[key] = name, course

    def response(f: Real) -> Complex:
        now = {key: float(course(felt(name))) for key, (name, course) in courses.items()}
        return circuits.build(element.element, setting, **keys, **now)(f)

    return response if courses else circuits.build(element.element, setting, **keys)


def _courses(rows: Mapping[str, ElementKeys], unit: str) -> dict[str, _Course]:
    """Return each key as straight lines between the rows that have it, and level beyond them."""
    points: dict[str, list[tuple[float, Any]]] = {}
    for at, row in rows.items():
        for key, value in row.model_dump(exclude_unset=True).items():
            if not isinstance(value, float):
                raise InputError(f"'{key}' is no number, and so cannot follow a control")
            points.setdefault(key, []).append((parse_in_unit(at, unit, bare=True), value))
    tables = {key: np.array(sorted(pairs)).T for key, pairs in points.items()}
    return {key: partial(np.interp, xp=x, fp=y) for key, (x, y) in tables.items()}
