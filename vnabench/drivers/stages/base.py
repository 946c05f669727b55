"""What every stage offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any, ClassVar

from vnabench.drivers.instrument import Instrument
from vnabench.drivers.options import finite
from vnabench.drivers.stages.axis import Axis, millimetres
from vnabench.errors import InputError, InstrumentError
from vnabench.findings import warn


class Stage(Instrument, ABC):
    """Carries a sliding short. Distances are in metres from the device, as the `Axis` defines."""

    kind = "stage"
    #: Metres between positions that are worth planning.
    resolution: ClassVar[float] = 1e-6
    #: Whether a move needs the operator's hands.
    manual: ClassVar[bool] = False

    _axis: Axis | None
    _meanwhile: tuple[Callable[[], None], ...] = ()

    @property
    def axis(self) -> Axis:
        if self._axis is None:
            raise InputError(f"{self.driver} needs 'travel', the two ends between which it may go")
        return self._axis

    @property
    @abstractmethod
    def homed(self) -> bool:
        """Whether the stage's scale has its reference."""

    @property
    def needs_homing(self) -> bool:
        """Whether to home it, given leave to: also where `homed` is likely and not proven."""
        return not self.homed

    @property
    def counts_from_restart(self) -> bool:
        """Whether a scale that rests on `referenced` reads as it does after a restart."""
        return False

    def require_homed(self) -> None:
        """Refuse a stage whose scale has no reference."""
        if not self.homed:
            raise self._not_homed()

    def move_to(self, distance: float) -> float:
        """Go to a distance from the chosen side, and return the distance read back."""
        axis, distance = self.axis, finite(distance, "a position", "length")
        axis.check([distance])
        reading = self._move(axis.to_scale(distance))
        if not axis.has_run_up(distance):
            warn(
                "backlash",
                f"The travel leaves no room to take up the backlash before {millimetres(distance)}"
                f"; keep positions {millimetres(axis.backlash)} from that end.",
            )
        return axis.to_distance(reading)

    @contextmanager
    def while_moving(self, work: Callable[[], None]) -> Iterator[None]:
        """Inside the block, have `work` done whenever a motor has set off. An error stops it."""
        self._meanwhile = (work,)
        try:
            yield
        finally:
            self._meanwhile = ()

    def position(self) -> float:
        """Return the present distance."""
        return self.axis.to_distance(self._reading())

    @abstractmethod
    def home(self) -> None:
        """Find the scale's reference. This may run to an end, whatever the axis allows."""

    @abstractmethod
    def stop(self) -> None:
        """Stop any motion, and return when the stage is at rest."""

    def snapshot(self) -> dict[str, Any]:
        axis = self._axis and {**asdict(self._axis), "travel": list(self._axis.travel)}
        return {**super().snapshot(), "axis": axis}

    @abstractmethod
    def _move(self, target: float) -> float:
        """Go to a place on the stage's scale, and return the reading there."""

    @abstractmethod
    def _reading(self) -> float:
        """Return the present place on the stage's scale."""

    def _not_homed(self) -> InstrumentError:
        return self._fault(
            "the stage is not homed. Homing runs to an end of travel: make sure that the "
            "plunger is free to go there, then ask for it with 'home: true' or call home()"
        )

    def _set_axis(self, axis: Axis | None, travel: tuple[float, float] | None) -> None:
        if axis is not None and (travel is not None or not isinstance(axis, Axis)):
            raise InputError(
                "give a stage either 'travel' or an Axis as 'axis'; "
                "a controller's axis is chosen with 'channel'"
            )
        self._axis = axis if travel is None else Axis(travel)
