"""Where sweeps come from, and the things on it that are set to a value."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol, cast

from vnabench.drivers import Stage, Switch
from vnabench.network import Network
from vnabench.procedures.plan.acquisition import Acquisition, Route, Value


class Actuator(Protocol):
    def set(self, value: Value) -> Value:
        """Go to a value, and return what is read back."""


class Station(Protocol):
    """A bench, or files."""

    @property
    def manual(self) -> bool:
        """Whether the operator moves the short."""

    def actuator(self, name: str, meanwhile: Callable[[], None]) -> Actuator:
        """`meanwhile` may be called once a motor is on its way."""

    def sweep(self, sweep: Acquisition) -> Network: ...


@dataclass(frozen=True)
class StageActuator:
    stage: Stage
    meanwhile: Callable[[], None]

    def set(self, value: Value) -> Value:
        with self.stage.while_moving(self.meanwhile):
            return self.stage.move_to(cast(float, value))


@dataclass(frozen=True)
class SwitchActuator:
    switch: Switch
    paths: Mapping[Route, Mapping[str, int]]

    def set(self, value: Value) -> Value:
        self.switch.select(self.paths[cast(Route, value)])
        return value


class AlreadySet:
    """For sweeps that were taken at some other time."""

    def set(self, value: Value) -> Value:
        return value
