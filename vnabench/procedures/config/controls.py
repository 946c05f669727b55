"""The sections `bench.controls` and `vary`: what is set or read beside the sweeps."""

import re
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from vnabench.errors import InputError, joined
from vnabench.formats.spec import FilledIn, Text, Time, key_error

PLACE = "{value}"
MOST_STATES = 100_000

_OF_AN_INSTRUMENT = ("set", "read", "before", "after", "ramp", "park", "steady", "timeout")
_OF_THE_LINK = ("baud_rate", "line_end")
_OF_A_SETTING = ("before", "after", "settle", "tolerance", "ramp", "park", "steady")
# As in [OUTP CH1,OFF] and [VOLT 0,(@1)]. The second part could not be a command of its own.
_CUT_AT_A_COMMA = re.compile(r"\S+ .*,(\(@.*|[-+.\d]+)|\S+ [A-Z].*,(ON|OFF)", re.IGNORECASE)


def _one_line(command: str) -> str:
    # Checked now, so that an `after` command cannot fail when it is needed.
    if not re.fullmatch(r"[ -~]*[!-~][ -~]*", command):
        raise InputError("a command is one line of ASCII")
    return command


def _fixed(command: str) -> str:
    if re.search("[{}]", command):
        raise InputError(f"this command is sent as it is; only 'set' takes {PLACE}")
    return command


def _with_a_place(command: str) -> str:
    if PLACE not in command or re.search("[{}]", command.replace(PLACE, "")):
        raise InputError(f"mark where the number goes with {PLACE} alone, as in 'VOLT {PLACE}'")
    return command


Command = Annotated[Text, AfterValidator(_one_line), AfterValidator(_fixed)]
SetCommand = Annotated[Text, AfterValidator(_one_line), AfterValidator(_with_a_place)]


def listed(commands: str | list[str]) -> list[str]:
    return [commands] if isinstance(commands, str) else commands


class RampSpec(FilledIn):
    """How a control goes from one value to the next."""

    step: Text = Field(description="The largest step")
    every: Time = Field(0.1, ge=0, description="The rest after each step")


class SteadySpec(FilledIn):
    """A wait until a reading has stayed at the value."""

    within: Text = Field(description="How near it must stay")
    duration: Time = Field(gt=0, description="For how long")
    timeout: Time = Field(3600.0, gt=0, description="The longest wait; an hour by default")
    read: Command | None = Field(None, description="Its query, if that is not the control's `read`")


class ControlSpec(FilledIn):
    """A SCPI instrument, the operator's hand or a Python function. With only `read`, a sensor."""

    address: Text | None = Field(None, description="A VISA address; ${NAME} reads the environment")
    manual: bool = Field(False, description="The operator sets it")
    unit: Text = Field("", description="Of the numbers that are sent, read and tabled")
    range: tuple[Text, Text] | None = Field(None, description="No value outside this is ever set")
    set: SetCommand | None = Field(None, description="The command, with {value} for the number")
    read: Command | None = Field(None, description="The query that gives the number")
    before: Command | list[Command] = Field([], description="Sent once the first value is set")
    after: Command | list[Command] = Field([], description="Sent however the measurement ends")
    settle: Time = Field(0.0, ge=0, description="The rest after each change")
    tolerance: Text | None = Field(None, description="Of the read-back; about 1 % by default")
    ramp: RampSpec | None = Field(None, description="Limits the steps")
    park: Text | None = Field(None, description="The value at which it goes on and off")
    steady: SteadySpec | None = Field(None, description="Waits for a steady reading")
    timeout: Time | None = Field(None, gt=0, description="For a reply")
    baud_rate: int = Field(9600, gt=0, description="On a serial port")
    line_end: Literal["LF", "CR", "CRLF"] = Field("LF", description="Of commands and replies")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        given = self.model_fields_set
        own = [key for key in (*_OF_AN_INSTRUMENT, *_OF_THE_LINK) if key in given]
        if self.manual and (foreign := [x for x in (*own, "address", "tolerance") if x in given]):
            raise key_error(foreign[0], "this does not go with 'manual'")
        if (own or self.address) and not (self.set or self.read):
            key = [*own, "address"][0]
            raise key_error(
                key, "this is for an instrument, with a 'set' command or a 'read' query"
            )
        if self.is_sensor and (idle := [key for key in _OF_A_SETTING if key in given]):
            raise InputError(f"{joined(map(repr, idle))} would need a 'set' command")
        if self.set and not self.read:
            if self.ramp:
                raise key_error("ramp", "a ramp starts from the present value; give 'read'")
            if self.tolerance or (self.steady and not self.steady.read):
                raise key_error("tolerance" if self.tolerance else "steady", "this needs 'read'")
        if self.ramp and (self.before or self.after) and self.park is None:
            raise key_error("ramp", "give 'park', the value at which the output goes on and off")
        for key, commands in (("before", listed(self.before)), ("after", listed(self.after))):
            if cut := next(
                filter(_CUT_AT_A_COMMA.fullmatch, map(",".join, pairwise(commands))), None
            ):
                raise key_error(
                    key, f'a list is split at each comma; if it is one command, write "{cut}"'
                )
        return self

    @property
    def is_instrument(self) -> bool:
        return bool(self.set or self.read)

    @property
    def is_sensor(self) -> bool:
        return bool(self.read and not self.set)


class StepsSpec(FilledIn):
    """Equal steps from `start` to `stop`; or for `time`, one state `every` so often."""

    start: Text | None = Field(None, description="The first value")
    stop: Text | None = Field(None, description="The last value")
    step: Text | None = Field(None, description="In place of `count`")
    every: Time | None = Field(None, gt=0, description="For `time`: from one state to the next")
    count: int | None = Field(
        None, ge=1, le=MOST_STATES, description="With `every`, leave it out to run until stopped"
    )

    @model_validator(mode="after")
    def _possible(self) -> Self:
        ends = [key for key in ("start", "stop") if key in self.model_fields_set]
        if self.every is not None and (ends or self.step):
            raise key_error([*ends, "step"][0], "this does not go with 'every'")
        if self.every is None and (len(ends) < 2 or (self.count is None) == (self.step is None)):
            raise InputError("give start, stop, and either count or step; or for time, 'every'")
        if self.every is None and self.count == 1:
            raise key_error("count", "it takes 2 or more to go from start to stop")
        return self


Values = StepsSpec | Annotated[list[Text], Field(min_length=1)]
