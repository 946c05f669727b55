"""Faults that a simulated instrument can be told to show."""

from dataclasses import dataclass

from vnabench.errors import InputError, suggestion

_KINDS = ("drop", "late", "cut-block", "error", "overload", "stall", "limit-switch")


@dataclass(frozen=True)
class Fault:
    """Strikes the `at`-th sweep, move or switching, and `times` in a row; repeats count too."""

    kind: str
    at: int = 1
    times: int = 1

    def __post_init__(self) -> None:
        if self.kind not in _KINDS:
            raise InputError(f"'{self.kind}' is not a fault; {suggestion(str(self.kind), _KINDS)}")
        for name, value in (("at", self.at), ("times", self.times)):
            if isinstance(value, bool) or not isinstance(value, int) or value < 1:
                raise InputError(f"a fault's '{name}' is a whole number from 1, not {value!r}")

    def strikes(self, count: int) -> bool:
        """Say whether the fault strikes the operation with this number, counted from 1."""
        return self.at <= count < self.at + self.times
