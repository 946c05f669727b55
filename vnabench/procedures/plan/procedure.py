"""What a kind of procedure is: its keys, a plan of sweeps, and a pure reduction of them."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, get_args

from pydantic import ConfigDict

from vnabench import calibration as cal
from vnabench.formats.spec import Spec
from vnabench.network import Network, Standard
from vnabench.network.arrays import Complex, Real
from vnabench.procedures.config.common import StandardEntry
from vnabench.procedures.plan.acquisition import Acquisition
from vnabench.procedures.plan.rig import Rig, SlidePlan


@dataclass(frozen=True)
class DeviceData:
    """What a reduction works from, with the uncertainty of each thing."""

    rig: Rig
    #: The corrected sweep of this name. On a one-path analyser the turned-round one comes second.
    corrected: Callable[..., Network]
    #: Where the short stood for the sweep of this name.
    position: Callable[[str], float]
    #: A standard's definition.
    definition: Callable[[Standard], Network]
    #: The definition of the load on a port. Each port's error is its own.
    load: Callable[[Standard, int], Network]
    #: The run's folder as a command line takes it, for advice.
    folder: str
    #: The frequencies as swept, and the calibration, if there is one and no switch.
    f: Real
    calibration: cal.Calibration | None
    #: Gives a network as it is; or in a Monte Carlo trial, with its errors drawn.
    settled: Callable[[Network], Network]
    #: Where one pass over a device may leave starting values, by name, for its later passes.
    starts: dict[str, Complex | None]


@dataclass(frozen=True)
class Slide:
    """A sliding-short fit, with a name for it and for each of its readings."""

    label: str
    labels: tuple[str, ...]
    fit: "cal.SlidingShortResult"


class Disagreement(NamedTuple):
    """How far the repeated reflections (F,M) are from their means, with real degrees of freedom."""

    misfits: Complex
    freedom: int


@dataclass(frozen=True)
class Reduction:
    """One device's result. Doubts are issued with `findings.warn`, not returned."""

    network: Network
    #: Each fit's residual (F,), by what was fitted.
    residuals: Mapping[str, Real] = field(default_factory=dict)
    slides: Sequence[Slide] = ()
    #: Short statements for the summary and the report, by label.
    facts: Mapping[str, str] = field(default_factory=dict)
    #: The noise (F,) of each part of a corrected reading, where sliding-short fits show it.
    scatter: Real | None = None
    #: False if the sign of some transmission is open, and with it its phase.
    sign_settled: bool = True
    #: The loads that were measured or solved for, by port.
    loads: Mapping[int, Network] = field(default_factory=dict)
    #: The sign rests on a delay or on the phase at cutoff, which only suggest it.
    sign_assumed: bool = False
    #: The network before a step that weighs by uncertainty, which Monte Carlo cannot repeat.
    unrefined: Network | None = None


def _title(kind: Any) -> str:
    """Editors show this, so it is the word that selects the kind."""
    return str(get_args(kind.model_fields["kind"].annotation)[0])


class Procedure(Spec):
    """The section `procedure`. Each kind adds its keys, `kind`, `ports`, `plan` and `reduce`."""

    model_config = ConfigDict(model_title_generator=_title)
    uses_switch: ClassVar[bool] = False
    #: Only port 1 may drive, in the calibration too.
    forward_only: ClassVar[bool] = False
    #: Its sweeps give only the square of a transmission, whose sign is then chosen.
    chooses_signs: ClassVar[bool] = False

    if TYPE_CHECKING:

        @property
        def kind(self) -> str: ...

        @property
        def ports(self) -> int:
            """Of the device: a constant, or a key."""

    @abstractmethod
    def plan(self, rig: Rig) -> list[Acquisition]:
        """Return the sweeps of one device. Those without the device are taken once, before any."""

    @abstractmethod
    def reduce(self, data: DeviceData) -> Reduction:
        """Return the device behind those sweeps."""

    @property
    def short_definition(self) -> StandardEntry | None:
        """The sliding short, if there is one and it is not ideal."""
        return None

    @property
    def load_definitions(self) -> Mapping[int, StandardEntry]:
        """The loads of idle ports, as far as they are defined."""
        return {}

    @property
    def residuals_show_noise(self) -> bool:
        """Whether its `disagreements` are due to noise alone."""
        return False

    @property
    def states_a_phase(self) -> bool:
        """Whether the user has stated a phase that settles a sign."""
        return False

    def fits(self, data: DeviceData) -> Reduction:
        """Return a reduction as far as its `slides` and their `scatter`."""
        return self.reduce(data)

    def disagreements(self, data: DeviceData, alike: DeviceData) -> list[Disagreement]:
        """Return that of two sets of plain sweeps that hardly differ; none if nothing repeats."""
        return []

    def slide_plan(self, rig: Rig, positions: Sequence[float]) -> SlidePlan | None:
        """Say how the short is slid, if it is."""
        return None

    def error_sources(self, rig: Rig) -> list[str]:
        """Name the lines of the budget that apply, besides noise, standards and connections."""
        return []

    def pinned(self, positions: Sequence[float]) -> dict[str, object]:
        """Return keys that fix what a planner chose, since a later release may choose otherwise."""
        return {}
