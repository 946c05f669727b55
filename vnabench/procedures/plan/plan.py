"""A whole run as plain values: every sweep to take, and all else that their reduction needs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from vnabench.calibration import Calibration
from vnabench.formats.names import safe_file_name
from vnabench.procedures.config.calibration import CalibrationSpec, DriftSpec
from vnabench.procedures.plan.acquisition import Acquisition, Route, first_slide
from vnabench.procedures.plan.experiment import TIME, Experiment
from vnabench.procedures.plan.method import Recipe
from vnabench.procedures.plan.procedure import Procedure
from vnabench.procedures.plan.rig import Rig


@dataclass(frozen=True)
class Unit:
    """One test of one device, or one `state` of that test.

    The only device of a run that is no batch has no serial number.
    """

    serial: str | None = None
    stem: str = ""  # the serial number as the name of a file
    attempt: int = 1
    state: int | None = None

    @classmethod
    def of(cls, serial: str) -> "Unit":
        return cls(serial, safe_file_name(serial))

    @cached_property
    def label(self) -> str:
        """What the names of its sweeps begin with."""
        return self.stem if self.attempt == 1 else f"{self.stem}-retest-{self.attempt - 1}"

    @cached_property
    def key(self) -> str:
        """What the journal calls it, and for a test the same as `label`."""
        return self.label if self.state is None else f"{self.label}/{state_name(self.state)}"

    def in_state(self, number: int) -> "Unit":
        return replace(self, state=number)


class Verification(NamedTuple):
    tolerance: float
    acquisitions: Sequence[Acquisition]


@dataclass(frozen=True)
class Plan:
    """Standards come first, then what all devices share, each device, and the drift check."""

    rig: Rig
    procedure: Procedure
    #: The procedure's sweeps, as for a run that is no batch.
    measuring: Sequence[Acquisition]
    calibration: CalibrationSpec | None = None
    #: For each path, the sweeps that calibrate it, or the calibration that is reused.
    recipes: Mapping[Route, Recipe] = field(default_factory=dict)
    saved: Mapping[Route, Calibration] = field(default_factory=dict)
    verifications: Sequence[Verification] = ()
    repeats: int = 1
    drift: DriftSpec | None = None
    active: bool = False
    #: The file of each sweep, where they do not come from a bench.
    files: Mapping[str, str] = field(default_factory=dict)
    experiment: Experiment = field(default_factory=Experiment)
    #: The operator moves the short.
    manual_stage: bool = False

    @cached_property
    def standards(self) -> list[Acquisition]:
        each = (x for recipe in self.recipes.values() for part in recipe.values() for x in part)
        return _fewest_connections(each)

    @cached_property
    def calibrating(self) -> list[Acquisition]:
        """The standards, and then the verifications."""
        checks = (x for verification in self.verifications for x in verification.acquisitions)
        return [*self.standards, *_fewest_connections(checks)]

    @cached_property
    def common(self) -> list[Acquisition]:
        """All that comes before the first device, such as loads that are measured."""
        return [*self.calibrating, *(x for x in self.measuring if not _is_of_the_device(x))]

    @cached_property
    def positions(self) -> list[float]:
        """The short's positions for one connection."""
        return first_slide((*self.measuring, *self.standards))

    def own(self, unit: Unit, states: int | None = None) -> list[Acquisition]:
        """Return the acquisitions that have this device on the bench, in its first `states`."""
        if unit.state is not None or not self.experiment.varied:
            return [self._of(unit, x) for x in self.measuring if _is_of_the_device(x)]
        count = self.experiment.count if states is None else states
        each = [unit.in_state(number) for number in range(count)]
        return [self._of(state, x) for part in self._parts for state in each for x in part]

    def by_name(self, unit: Unit) -> dict[str, Acquisition]:
        """Return all that a device is reduced from, by the names that its procedure gave."""
        return {x.name: self._of(unit, x) for x in self.measuring}

    def drift_sweeps(self, first: Unit | None) -> list[Acquisition]:
        """Return the run's first sweep and its repetition, given the first device measured."""
        earliest = (self.common or (self.own(first, 1) if first else []))[:1] if self.drift else []
        return [*earliest, *(replace(x, name="drift", of_state=None) for x in earliest)]

    def acquisitions(self, units: Sequence[Unit]) -> list[Acquisition]:
        """Return every acquisition in order, for a run in which no device is left out."""
        own = (x for unit in units for x in self.own(unit))
        return [*self.common, *own, *self.drift_sweeps(next(iter(units), None))[1:]]

    def repeat_names(self, name: str) -> list[str]:
        """Name the sweeps whose mean is one reading."""
        return [name, *(f"{name}-repeat-{number}" for number in range(2, self.repeats + 1))]

    def repeated(self, acquisitions: Iterable[Acquisition]) -> list[Acquisition]:
        return [replace(x, name=name) for x in acquisitions for name in self.repeat_names(x.name)]

    @cached_property
    def _parts(self) -> list[list[Acquisition]]:
        """A device's sweeps, cut wherever the operator must act. Each part goes through all states.

        A moment in time cannot be visited twice, so then a state has all its sweeps together.
        """
        own, varied = [x for x in self.measuring if _is_of_the_device(x)], self.experiment.varied
        if self.experiment.control(TIME):
            return [own]
        by_position = self.manual_stage and not any(control.by_hand for control in varied)
        return [[*x] for _, x in groupby(own, lambda x: (x.setup, by_position and x.position))]

    def _of(self, unit: Unit, acquisition: Acquisition) -> Acquisition:
        if unit.state is not None and _is_of_the_device(acquisition):
            name = f"{state_name(unit.state)}-{acquisition.name}"
            state = {**acquisition.state, **self.experiment.state(unit.state)}
            acquisition = replace(acquisition, name=name, state=state, of_state=unit.state)
        return _of_device(unit, acquisition)


def state_name(number: int) -> str:
    return f"state-{number + 1:04}"


def _is_of_the_device(acquisition: Acquisition) -> bool:
    return acquisition.setup.parts[0].role == "device"


def _of_device(unit: Unit, acquisition: Acquisition) -> Acquisition:
    if unit.serial is None or not _is_of_the_device(acquisition):
        return acquisition
    device, *others = acquisition.setup.parts
    parts = (replace(device, name=unit.serial, attempt=unit.attempt), *others)
    name = f"{unit.label}-{acquisition.name}"
    return replace(acquisition, name=name, setup=replace(acquisition.setup, parts=parts))


def _fewest_connections(acquisitions: Iterable[Acquisition]) -> list[Acquisition]:
    """Put together the sweeps that share a setup, as the paths of a switch do."""
    given = list(acquisitions)
    order = list(dict.fromkeys(x.setup for x in given))
    return sorted(given, key=lambda x: order.index(x.setup))
