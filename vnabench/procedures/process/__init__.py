"""The steps of `process`, which a result goes through before it is judged."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field, WrapValidator, create_model

from vnabench.errors import InputError, joined
from vnabench.formats.spec import FilledIn
from vnabench.procedures.process.deembed import Deembed
from vnabench.procedures.process.extend import Extend
from vnabench.procedures.process.gate import Gate
from vnabench.procedures.process.mixed_mode import MixedMode
from vnabench.procedures.process.renormalize import Renormalize
from vnabench.procedures.process.steps import Steps, StepSpec, prepare_steps

__all__ = ["STEPS", "AnyStep", "Steps", "prepare_steps"]

STEPS: dict[str, type[StepSpec]] = {
    "deembed": Deembed,
    "extend": Extend,
    "renormalize": Renormalize,
    "mixed_mode": MixedMode,
    "gate": Gate,
}


def _step_keys() -> type[FilledIn]:
    """Return a model that takes the key of every step, and needs none of them."""
    fields = {key: step.model_fields[key] for key, step in STEPS.items()}
    keys: dict[str, Any] = {
        key: (field.rebuild_annotation() | None, Field(None, description=field.description))
        for key, field in fields.items()
    }
    return create_model("StepSpec", __base__=FilledIn, __doc__=StepSpec.__doc__, **keys)


def _as_its_step(data: Any, validate: Callable[[Any], FilledIn]) -> StepSpec:
    given = [key for key in STEPS if key in validate(data).model_fields_set]
    if not given:
        raise InputError(f"name a step: {', '.join(STEPS)}")
    if len(given) > 1:
        raise InputError(f"{joined(given)} have no order like this; start each with its own '-'")
    return STEPS[given[0]].model_validate(data)


if TYPE_CHECKING:
    AnyStep = StepSpec
else:
    AnyStep = Annotated[_step_keys(), WrapValidator(_as_its_step)]
