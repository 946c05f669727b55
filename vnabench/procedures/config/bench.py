"""The sections `sweep` and `bench`: the instruments, and how they are set."""

from typing import Any, Literal, Self, cast

from pydantic import Field, model_validator

from vnabench.drivers.analyzers.settings import SweepSettings
from vnabench.drivers.stages.axis import Axis
from vnabench.errors import InputError, joined
from vnabench.formats.spec import Frequency, Length, Power, Spec, Text, Time, key_error
from vnabench.procedures.config.common import Pair, Port, Whole, pair_name
from vnabench.procedures.config.controls import ControlSpec

_AXIS_KEYS = ("zero", "direction", "approach", "backlash", "settle", "tolerance")


_FORMS = (
    ("start", "stop", "points"),
    ("center", "span", "points"),
    ("frequencies",),
    ("segments",),
)
#: The keys of `sweep` that say which frequencies it has.
GRID_KEYS = frozenset({"spacing", *(key for form in _FORMS for key in form)})
_MOST_POINTS = 1_000_001


class SegmentSpec(Spec):
    """A band, by its ends or by its centre and span."""

    start: Frequency | None = Field(None, description="The first frequency")
    stop: Frequency | None = Field(None, description="The last frequency")
    center: Frequency | None = Field(None, description="With `span`, in place of start and stop")
    span: Frequency | None = Field(None, description="The width around `center`")
    points: int | None = Field(
        None, le=_MOST_POINTS, description="Longer sweeps than the analyser's are split"
    )
    spacing: Literal["linear", "log"] = Field("linear", description="Of the points")
    if_bandwidth: Frequency | None = Field(None, description="By default, the analyser's own")
    power: Power | None = Field(None, description="By default, the analyser's own")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        given = {key for key, value in self if key in GRID_KEYS and value is not None}
        given.remove("spacing")
        form = next((x for x in reversed(_FORMS) if given & set(x[:2])), _FORMS[0])
        if self.spacing != "linear" and "points" not in form:
            given.add("spacing")
        if extra := sorted(given - set(form)):
            raise key_error(extra[0], f"this does not go with '{min(given & set(form))}'")
        if missing := [key for key in form if key not in given]:
            raise InputError(f"the key '{missing[0]}' is missing; give {joined(form)}")
        if self.settings().points > _MOST_POINTS:
            raise InputError(f"a sweep has at most {_MOST_POINTS} points")
        return self

    def settings(self) -> SweepSettings:
        return self._band(if_bandwidth=self.if_bandwidth, power=self.power)

    def _band(self, **settings: Any) -> SweepSettings:
        band: Any = (self.start, self.stop) if self.center is None else (self.center, self.span)
        make: Any = SweepSettings if self.center is None else SweepSettings.centered
        return cast(SweepSettings, make(*band, self.points, spacing=self.spacing, **settings))


class SweepSpec(SegmentSpec):
    """The frequencies: a band, a list, or segments."""

    frequencies: list[Frequency] | None = Field(None, description="A rising list, for a band")
    segments: list[SegmentSpec] | None = Field(
        None, description="Rising bands, which may have their own IF bandwidth and power"
    )
    averages: int = Field(1, description="Sweeps averaged into each reading")
    repeats: int = Field(
        1, ge=1, le=100, description="Readings kept of each sweep; two or more show the noise"
    )

    def settings(self) -> SweepSettings:
        shared = {"if_bandwidth": self.if_bandwidth, "power": self.power, "averages": self.averages}
        if self.segments is not None:
            return SweepSettings.from_segments([x.settings() for x in self.segments], **shared)
        if self.frequencies is not None:
            return SweepSettings.from_frequencies(self.frequencies, **shared)
        return self._band(**shared)


class InstrumentSpec(Spec):
    driver: Text = Field(description="A driver's name, or auto")
    address: Text | None = Field(None, description="A VISA address; ${NAME} reads the environment")
    timeout: Time | None = Field(None, description="For a reply; sweeps and moves add their own")
    options: dict[str, bool | int | float | str] = Field({}, description="The driver's own options")


class AnalyzerSpec(InstrumentSpec):
    """The network analyser."""

    ports: Port | list[Port] | None = Field(
        None, description="How many ports to use, or which, as in [3, 4]; by default, 1 and 2"
    )

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if not self.numbers or len(set(self.numbers)) < len(self.numbers):
            raise key_error("ports", "name each analyser port once")
        return self

    @property
    def numbers(self) -> tuple[int, ...]:
        """The analyser's own number of each test port."""
        return tuple(
            self.ports if isinstance(self.ports, list) else range(1, (self.ports or 2) + 1)
        )


class StageSpec(InstrumentSpec):
    """What moves the sliding short. Its scale reads zero + direction * distance."""

    travel: tuple[Length, Length] = Field(description="The ends, on the scale, that it may reach")
    zero: Length | None = Field(None, description="The reading with the short at the device's port")
    direction: Literal[1, -1] | None = Field(None, description="-1 if the scale falls outwards")
    approach: Literal["outward", "inward"] | None = Field(
        None, description="How each position is reached; by default, the way that has room"
    )
    backlash: Length | None = Field(None, description="The run-up to a position; 0.2 mm by default")
    settle: Time | None = Field(None, le=3600, description="The rest after each move")
    tolerance: Length | None = Field(None, description="Of the read-back; 10 um by default")
    home: bool = Field(False, description="Home the stage if it is not homed. It runs to an end")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        for key in ("zero", "direction"):
            # Taken for the default, either would move the reference plane without a word.
            if key in self.model_fields_set and getattr(self, key) is None:
                raise key_error(key, "the value is missing; give it, or remove the key")
        self.axis()
        return self

    def axis(self) -> Axis:
        given = {key: getattr(self, key) for key in _AXIS_KEYS if getattr(self, key) is not None}
        return Axis(self.travel, **given)


class SwitchSpec(InstrumentSpec):
    """A switch between the analyser's two ports and one cable for each port of the device."""

    paths: dict[Pair, dict[Text, Whole]] = Field(
        min_length=1, description='The setting for each pair of cables, as in "1,2": {A: 1, B: 2}'
    )

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        for pair, setting in self.paths.items():
            for other, wider in self.paths.items():
                if pair != other and setting.items() <= wider.items():
                    raise InputError(
                        f"the setting of path {pair_name(pair)} does not tell it from "
                        f"{pair_name(other)}; give each path the position of every switch"
                    )
        return self


class BenchSpec(Spec):
    """The instruments."""

    analyzer: AnalyzerSpec = Field(description="The network analyser")
    stage: StageSpec | None = Field(None, description="What moves the sliding short")
    switch: SwitchSpec | None = Field(None, description="A switch matrix, for `multiport`")
    controls: dict[Text, ControlSpec] = Field({}, description="What is varied or read, by name")
    visa_library: Text | None = Field(None, description="A vendor's library instead of pyvisa-py")
    log_traffic: bool = Field(False, description="Keep every message in the run's traffic.log")
