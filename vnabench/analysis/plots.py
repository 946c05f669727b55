"""What a report is asked to plot."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass

from numpy.typing import ArrayLike

from vnabench.analysis import time_domain
from vnabench.analysis.bands import Band, validate_band
from vnabench.analysis.quantities import QUANTITIES, Subject
from vnabench.errors import InputError, suggestion
from vnabench.network.arrays import Real
from vnabench.network.entries import Ports
from vnabench.network.grid import checked_grid

OVER_DISTANCE = {"tdr": "impedance against distance", "impulse": "impulse response"}


@dataclass(frozen=True)
class Plot:
    """A quantity over frequency; or "tdr" or "impulse" over distance, by a `velocity_factor`."""

    parameter: str | None = None
    _: KW_ONLY
    quantity: str = "db"
    against: str | None = None
    fixture: str | None = None
    band: Band | None = None
    velocity_factor: float | None = None

    @property
    def of(self) -> Subject:
        quantity = "db" if self.quantity in OVER_DISTANCE else self.quantity
        return Subject(quantity, self.parameter, self.against, self.fixture)

    @property
    def title(self) -> str:
        if self.quantity in OVER_DISTANCE:
            return f"{self.parameter or 'S11'} {OVER_DISTANCE[self.quantity]}"
        return self.of.title


def plot_of(of: Subject) -> Plot:
    return Plot(of.parameter, quantity=of.quantity, against=of.against, fixture=of.fixture)


def distinct_plots(plots: Iterable[Plot], ports: Ports) -> list[Plot]:
    """Keep the first of those that show the same curve in the same band."""
    found: dict[object, Plot] = {}
    for plot in plots:
        found.setdefault((plot.quantity, plot.band, plot.of.key(ports)), plot)
    return list(found.values())


def validate_plots(plots: Iterable[Plot], f: ArrayLike, ports: Ports) -> None:
    """Refuse any plot that could not be drawn from this sweep of a device with these ports."""
    grid = checked_grid(f)
    for plot in plots:
        if plot.quantity not in (known := [*QUANTITIES, *OVER_DISTANCE]):
            raise InputError(
                f"'{plot.quantity}' cannot be plotted; {suggestion(plot.quantity, known)}"
            )
        plot.of.validate(ports, grid.size)
        validate_band(plot.band, grid)
        if plot.quantity in OVER_DISTANCE:
            _check_over_distance(plot, grid, ports)
        elif plot.velocity_factor is not None:
            raise InputError("a 'velocity_factor' belongs to the quantities tdr and impulse")


def _check_over_distance(plot: Plot, f: Real, ports: Ports) -> None:
    if plot.band is not None:
        raise InputError("the time domain takes the whole sweep, and no 'band'")
    if plot.velocity_factor is None:
        raise InputError("a distance needs the line's 'velocity_factor', such as 0.66")
    time_domain.check_velocity_factor(plot.velocity_factor)
    time_domain.check_grid(f, profile=plot.quantity == "tdr")
    row, column = plot.of.entries(ports)[0]
    if plot.quantity == "tdr" and row != column:
        raise InputError("impedance against distance needs a reflection, such as S11")
