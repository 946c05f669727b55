"""From pydantic's list of errors to one sentence for each mistake."""

import copy
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from vnabench.errors import nearest, suggestion
from vnabench.formats.yaml_scanner import name_full_width

AT_KEY = "at_key"
MISMATCH = "mismatch"
UNKNOWN_KEY = "unknown_key"

_Key = str | int
_MOST_ROUNDS = 50

_EXPECTED = {
    "a group of keys": ("model_type", "dict_type", "model_attributes_type", "mapping_type"),
    "a list": ("list_type", "tuple_type", "set_type", "frozen_set_type"),
    "a whole number": ("int_type", "int_parsing", "int_from_float", "int_parsing_size"),
    "a number": ("float_type", "float_parsing", "finite_number"),
    "true or false": ("bool_type", "bool_parsing"),
    "text": ("string_type",),
}
_EXPECTED_BY_TYPE = {kind: words for words, kinds in _EXPECTED.items() for kind in kinds}


@dataclass(frozen=True)
class Mistake:
    keys: tuple[_Key, ...]
    cause: str
    #: The key that a misspelt one stands for.
    meant: str | None = None

    def __str__(self) -> str:
        return f"{dotted(self.keys)}: {self.cause}" if self.keys else self.cause


@dataclass(frozen=True)
class _Problem:
    """One error. A step of its way is a key of the data, or else the label of a union's branch."""

    steps: tuple[tuple[bool, _Key], ...]
    kind: str
    message: str
    context: Mapping[str, Any]
    given: Any

    @property
    def keys(self) -> tuple[_Key, ...]:
        return tuple(step for is_key, step in self.steps if is_key)

    @property
    def expected(self) -> str | None:
        """What should have stood here, if the value is of the wrong sort altogether."""
        if self.kind in (MISMATCH, "literal_error", "enum"):
            return str(self.context["expected"])
        return _EXPECTED_BY_TYPE.get(self.kind)


def find_mistakes(model: type[BaseModel], data: Any, error: ValidationError) -> list[Mistake]:
    """Return all that is wrong with data, given the error of their first validation.

    A wrong key hides the rest of its group. So it is mended or taken out in a copy, which is
    validated again; what then goes wrong only for want of that key is left unsaid.
    """
    data = copy.deepcopy(data)
    found: dict[tuple[_Key, ...], Mistake] = {}
    typed: dict[tuple[_Key, ...], tuple[_Key, ...]] = {}
    thinned: set[tuple[_Key, ...]] = set()
    for _ in range(_MOST_ROUNDS):
        mended = False
        for problem, mistake in list(_explain(error, data)):
            keys, group = mistake.keys, _group(data, mistake.keys)
            follows = keys in thinned or (keys[:-1] in thinned and group is None)
            if not follows:
                found.setdefault(keys, Mistake(_as_typed(keys, typed), mistake.cause))
            if group is not None and problem.kind in (UNKNOWN_KEY, AT_KEY, "union_tag_not_found"):
                value, mended = group.pop(keys[-1]), True
                if mistake.meant is None:
                    thinned.add(keys[:-1])
                else:
                    group[mistake.meant] = value
                    typed[(*keys[:-1], mistake.meant)] = _as_typed(keys, typed)
        if not mended:
            break
        try:
            model.model_validate(data)
            break
        except ValidationError as again:
            error = again
    return list(found.values())


def _group(data: Any, keys: Sequence[_Key]) -> dict[Any, Any] | None:
    """Return the group that holds the last of these keys, if it is there."""
    try:
        for key in keys[:-1]:
            data = data[key]
    except (LookupError, TypeError):
        return None
    return data if keys and isinstance(data, dict) and keys[-1] in data else None


def _as_typed(
    keys: tuple[_Key, ...], typed: Mapping[tuple[_Key, ...], tuple[_Key, ...]]
) -> tuple[_Key, ...]:
    depth = max((n for n in range(len(keys) + 1) if keys[:n] in typed), default=0)
    return (*typed.get(keys[:depth], ()), *keys[depth:])


def _explain(error: ValidationError, data: Any) -> Iterator[tuple[_Problem, Mistake]]:
    problems = [
        _Problem(_steps(each, data), each["type"], each["msg"], each.get("ctx", {}), each["input"])
        for each in error.errors(include_url=False)
    ]
    for alike in _narrow(problems, 0):
        first = alike[0]
        if first.kind in ("union_tag_invalid", "union_tag_not_found"):
            yield first, _bad_tag(first)
        else:
            yield first, Mistake(*_describe(alike), first.context.get("meant"))


def dotted(keys: Sequence[_Key]) -> str:
    """Write keys as in "calibration.standards[1].offset"."""
    parts = (f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)
    return "".join(parts).removeprefix(".")


def _steps(error: ErrorDetails, data: Any) -> tuple[tuple[bool, _Key], ...]:
    steps: list[tuple[bool, _Key]] = []
    for step, following in zip_longest(error["loc"], error["loc"][1:]):
        if isinstance(data, dict):
            # A tagged union labels its branch by the value of "kind", which can be a key as well.
            still_here = error["input"] == data or following in data
            is_tag = data.get("kind") == step and still_here and (False, step) not in steps[-1:]
            present = step in data and not is_tag
        else:
            present = isinstance(data, list | tuple) and isinstance(step, int) and step < len(data)
        data = data[step] if present else data
        steps.append((present or (following is None and error["type"] == "missing"), step))
    return tuple(steps)


def _narrow(problems: list[_Problem], depth: int) -> list[list[_Problem]]:
    """Follow every key, and the likeliest branch. A mistake has several problems if none fits."""
    groups: dict[tuple[bool, _Key], list[_Problem]] = {}
    for problem in problems:
        if len(problem.steps) > depth:
            groups.setdefault(problem.steps[depth], []).append(problem)
    if not groups:
        return [problems[:1]]
    if any(is_key for is_key, _ in groups):
        return [alike for group in groups.values() for alike in _narrow(group, depth + 1)]
    here = sum(is_key for is_key, _ in problems[0].steps[:depth])
    fitting = [
        branch
        for branch in groups.values()
        if any(len(each.keys) > here or each.expected is None for each in branch)
    ]
    if not fitting:
        return [problems]
    return _narrow(min(fitting, key=lambda branch: _distance(branch, here)), depth + 1)


def _distance(branch: list[_Problem], here: int) -> tuple[int, int, int]:
    """Rank a union's branch by how little of the value it recognised."""
    shallow = [each for each in branch if len(each.keys) == here]
    unknown = sum(each.context["count"] for each in shallow if each.kind == UNKNOWN_KEY)
    return unknown, len(shallow), len(branch)


def _describe(problems: list[_Problem]) -> tuple[tuple[_Key, ...], str]:
    first = problems[0]
    keys, context = first.keys, first.context
    if first.expected is not None:
        return keys, _mismatch(problems)
    if first.kind == UNKNOWN_KEY:
        return (*keys, context["key"]), f"unknown key; {context['advice']}"
    if first.kind == AT_KEY:
        return (*keys, context["key"]), context["cause"]
    if first.kind == "missing":
        short_list = isinstance(keys[-1], int)
        return (keys[:-1], "the list is too short") if short_list else (keys, "this key is missing")
    if first.kind in ("too_short", "too_long"):
        bound = "least" if first.kind == "too_short" else "most"
        count = context.get("min_length", context.get("max_length"))
        return keys, f"give at {bound} {count} {'entry' if count == 1 else 'entries'}"
    if first.kind in ("value_error", "assertion_error"):
        return keys, str(context["error"])
    if first.message.startswith("Input should"):
        return keys, first.message.replace("Input should", "must", 1)
    return keys, first.message[:1].lower() + first.message[1:]


def _mismatch(problems: list[_Problem]) -> str:
    given = problems[0].given
    wanted = " or ".join(dict.fromkeys(str(each.expected) for each in problems))
    if given is None:
        return f"the value is missing; give {wanted}"
    if isinstance(given, str) and all(each.kind in ("literal_error", "enum") for each in problems):
        return _not_a_choice(given, wanted)
    if isinstance(given, dict | list):
        return (
            f"expected {wanted}, not {'a list' if isinstance(given, list) else 'a group of keys'}"
        )
    hint = "; write it in square brackets, with commas" if wanted == "a list" else ""
    return f"expected {wanted}, not '{given!s:.60}'{hint}"


def _bad_tag(problem: _Problem) -> Mistake:
    keys, context = problem.keys, problem.context
    key = str(context["discriminator"]).strip("'")
    # A function that tells branches apart is shown as "name()", and is no key of the data.
    place = (*keys, key) if key.isidentifier() else keys
    if problem.kind == "union_tag_invalid":
        return Mistake(place, _not_a_choice(context["tag"], context["expected_tags"]))
    if not key.isidentifier():
        return Mistake(keys, "this is none of the forms that are allowed here")
    for given in problem.given if isinstance(problem.given, dict) else ():
        if character := name_full_width(str(given)):
            return Mistake((*keys, given), f"unknown key; {character}")
        if nearest(str(given), [key]):
            return Mistake((*keys, given), f"unknown key; did you mean '{key}'?", key)
    return Mistake(place, "this key is missing")


def _not_a_choice(given: str, quoted_choices: str) -> str:
    choices = re.findall(r"'([^']*)'", quoted_choices)
    advice = suggestion(given, choices) if choices else f"give {quoted_choices}"
    return f"'{given:.60}' is not a choice here; {advice}"
