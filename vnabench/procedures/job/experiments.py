"""From `bench.controls` and `vary` to an experiment. Every value is checked before any is set."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from vnabench.errors import InputError
from vnabench.findings import Finding
from vnabench.procedures.config.controls import MOST_STATES, ControlSpec, StepsSpec
from vnabench.procedures.config.document import Document
from vnabench.procedures.job.schema import Config
from vnabench.procedures.job.specification import Specification, column_names
from vnabench.procedures.plan.acquisition import STAGE, SWITCH
from vnabench.procedures.plan.experiment import POWER, TIME, Control, Experiment, Steady
from vnabench.units import parse_in_unit, parse_quantity, written_unit

_BUILT_IN = {POWER: "dBm", TIME: "s"}
_INSTRUMENTS = ("analyzer", STAGE, SWITCH)
_MOST_RAMP_STEPS = 1_000_000

_Given = StepsSpec | Sequence[str]
_Read = Callable[[str], float]


def build_experiment(document: Document, config: Config) -> Experiment:
    declared = config.bench.controls if config.bench else {}
    for name in declared:
        with document.blaming("bench", "controls", name):
            _refuse_name(name, (*_BUILT_IN, *_INSTRUMENTS))
    controls = {
        name: _declared(document, name, spec, config.vary.get(name, ()))
        for name, spec in declared.items()
    }
    varied = []
    for name, given in config.vary.items():
        with document.blaming("vary", name):
            _refuse_name(name, _INSTRUMENTS)
            varied.append(_varied(name, given, controls.get(name), config))
    sensors = [controls[name] for name, spec in declared.items() if spec.is_sensor]
    idle = [name for name, spec in declared.items() if not (spec.is_sensor or name in config.vary)]
    experiment = Experiment(varied, sensors, _endless(document, config), idle)
    if experiment.count > MOST_STATES:
        with document.blaming("vary"):
            raise InputError(f"these are {experiment.count} states, and {MOST_STATES} is the most")
    return experiment


def doubt_controls(config: Config, experiment: Experiment) -> Iterator[Finding]:
    for name in experiment.idle:
        text = f"The control '{name}' is not under 'vary', so it is neither set nor switched on."
        yield Finding("control-unused", text)
    for name, spec in config.bench.controls.items() if config.bench else ():
        if experiment.control(name) and spec.before and not spec.after:
            text = f"'{name}' has no 'after', so it stays on at every prompt, and after the run."
            yield Finding("control-left-on", text)


def refuse_clashing_names(
    document: Document, experiment: Experiment, specification: Specification
) -> None:
    """Each control has a column in the run's tables."""
    taken = column_names(specification.limits, specification.metrics)
    for name in experiment.units:
        keys = ("vary", name) if experiment.control(name) else ("bench", "controls", name)
        if name in taken:
            with document.blaming(*keys):
                raise InputError(f"the results have another column '{name}'; rename one of them")


def _refuse_name(name: str, reserved: Sequence[str]) -> None:
    if name in reserved:
        raise InputError(f"'{name}' is built in; give the control another name")
    if not name.strip() or "." in name or not name.isprintable():
        raise InputError("a control's name is one line of text, with no full stop")


def _declared(document: Document, name: str, spec: ControlSpec, given: _Given) -> Control:
    unit = spec.unit or ("" if spec.is_instrument else _shared_unit(given))

    def amount(key: str, text: str, *, size: bool = False) -> float:
        with document.blaming("bench", "controls", name, *key.split(".")):
            value = _reader(unit, spec)(text)
            if size and value <= 0:
                raise InputError(f"'{text}' must be above zero")
            return value

    control = Control(name, unit, by_hand=spec.manual, settle=spec.settle)
    if spec.range is not None:
        low, high = sorted(amount("range", end) for end in spec.range)
        control = replace(control, range=(low, high))
    if spec.tolerance is not None and written_unit(spec.tolerance) == "%" != unit:
        control = replace(control, share=abs(parse_in_unit(spec.tolerance, "%")) / 100)
    elif spec.tolerance is not None:
        control = replace(control, tolerance=amount("tolerance", spec.tolerance, size=True))
    if spec.ramp is not None:
        step = amount("ramp.step", spec.ramp.step, size=True)
        control = replace(control, ramp=(step, spec.ramp.every))
    if (steady := spec.steady) is not None:
        within = amount("steady.within", steady.within, size=True)
        waiting = Steady(within, steady.duration, steady.timeout, steady.read)
        control = replace(control, steady=waiting)
    if spec.park is not None:
        control = replace(control, park=(park := amount("park", spec.park)))
        with document.blaming("bench", "controls", name, "park"):
            _refuse_outside(control, [park])
    return control


def _varied(name: str, given: _Given, control: Control | None, config: Config) -> Control:
    if isinstance(given, StepsSpec) and given.every is not None and name != TIME:
        raise InputError("'every' belongs to time; give start, stop and count")
    if name in _BUILT_IN:
        values = _values(given, _decibels if name == POWER else _seconds)
        _refuse_powers(config) if name == POWER else _refuse_times(values)
        return Control(name, _BUILT_IN[name], values)
    assert config.bench is not None
    spec = config.bench.controls.get(name, ControlSpec())
    if spec.is_sensor:
        raise InputError(f"'{name}' is only read; give it a 'set' command")
    control = control or Control(name, _shared_unit(given))
    values = _values(given, _reader(control.unit, spec))
    _refuse_outside(control, values)
    if control.ramp and np.ptp([0, *values]) > _MOST_RAMP_STEPS * control.ramp[0]:
        raise InputError("its ramp would take over a million steps; check the unit of 'step'")
    return replace(control, values=values)


def _reader(unit: str, spec: ControlSpec) -> _Read:
    """A function's values may be bare numbers, as all are in Python."""
    return partial(parse_in_unit, unit=unit, bare=not (spec.is_instrument or spec.manual))


def _decibels(text: str) -> float:
    return parse_quantity(text, "power")


def _seconds(text: str) -> float:
    return parse_in_unit(text, "s")


def _texts(given: _Given) -> Sequence[str]:
    if isinstance(given, StepsSpec):
        return [text for text in (given.start, given.stop) if text is not None]
    return given


def _shared_unit(given: _Given) -> str:
    """Return the unit that all values are written in, for a control that states none."""
    units = {written_unit(text) for text in _texts(given)} - {""}
    return units.pop() if len(units) == 1 else ""


def _values(given: _Given, read: _Read) -> list[float]:
    values = [read(text) for text in _texts(given)]
    if not isinstance(given, StepsSpec):
        return values
    if given.every is not None:
        values = [0.0, given.every * ((given.count or 1) - 1)]
    count = given.count or 1
    if given.step is not None:
        # A step of power is in dB.
        in_db = read is _decibels and written_unit(given.step).casefold() == "db"
        step = parse_quantity(given.step, "level") if in_db else read(given.step)
        count = _count(values[1] - values[0], step)
    # Rounded, so that the instrument is sent 0.3 and 0, and not their neighbours in binary.
    size = max(map(abs, values)) or 1.0
    steps = np.linspace(values[0], values[1], count)
    digits = 11 - math.floor(math.log10(size))
    inner = [round(float(x), digits) + 0.0 for x in steps[1:-1]]
    return [values[0], *inner, *values[1:] * (len(steps) > 1)]


def _count(span: float, step: float) -> int:
    steps = abs(span / step) if step else math.inf
    if not steps < MOST_STATES or abs(steps - round(steps)) > 1e-6:
        raise InputError(f"the 'step' must fit a whole number of times, below {MOST_STATES}")
    return round(steps) + 1


def _refuse_outside(control: Control, values: Sequence[float]) -> None:
    low, high = control.range
    if (beyond := next((x for x in values if not low <= x <= high), None)) is not None:
        value, *ends = map(control.setting, (beyond, low, high))
        raise InputError(f"{value} is outside the range of {ends[0]} to {ends[1]}")


def _refuse_powers(config: Config) -> None:
    assert config.sweep is not None
    if any(segment.power is not None for segment in config.sweep.segments or ()):
        raise InputError("the sweep's segments have powers of their own; leave those out")


def _refuse_times(values: Sequence[float]) -> None:
    if values[0] != 0 or any(later <= earlier for earlier, later in pairwise(values)):
        raise InputError("times count from the first state, so they start at 0 s and rise")


def _endless(document: Document, config: Config) -> float | None:
    given = config.vary.get(TIME)
    if not isinstance(given, StepsSpec) or given.count is not None:
        return None
    with document.blaming("vary", TIME):
        if next(iter(config.vary)) != TIME:
            raise InputError("time until stopped must be the first under 'vary'; or give a 'count'")
        if config.batch is not None:
            raise InputError("a batch would never come to its second device; give a 'count'")
    return given.every
