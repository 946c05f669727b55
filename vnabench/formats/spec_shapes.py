"""Data read beside the types of their model, so that every key takes other spellings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from vnabench.formats.spelling import respell

Keys = tuple[Any, ...]

# A word in place of one of these sections is the value of this key.
_SHORT_FORMS = {"procedure": "kind", "calibration": "method"}


@dataclass(frozen=True)
class Shape:
    """What may stand at one place: any of these annotations."""

    annotations: tuple[Any, ...]

    @cached_property
    def types(self) -> list[Any]:
        return [each for annotation in self.annotations for each in _branches(annotation)]

    @cached_property
    def fields(self) -> dict[str, list[Any]]:
        """The annotations of each key, if a group of keys may stand here."""
        found: dict[str, list[Any]] = {}
        for each in self.types:
            if get_origin(each) is None and isinstance(each, type) and issubclass(each, BaseModel):
                for name, field in each.model_fields.items():
                    found.setdefault(field.alias or name, []).append(field.rebuild_annotation())
        return found

    @property
    def words(self) -> list[Any]:
        return [word for choices in self._arguments(Literal) for word in choices]

    @property
    def takes_group(self) -> bool:
        return bool(self.fields or self._arguments(dict))

    def key(self, typed: object) -> object:
        """Return a key in its own spelling. One that the user is free to choose stays as it is."""
        labels = Shape(tuple(label for label, _ in self._arguments(dict)))
        return typed if str in labels.types else respell(typed, [*self.fields, *labels.words])

    def under(self, key: object) -> "Shape":
        """Return the shape of a key's value, or of a list's item."""
        inner = [*self.fields.get(str(key), ()), *(item for _, item in self._arguments(dict))]
        if str(key).isdecimal():
            inner += [item for items in self._arguments(list, tuple) for item in items]
        return Shape(tuple(inner))

    def _arguments(self, *origins: object) -> list[tuple[Any, ...]]:
        return [get_args(each) for each in self.types if get_origin(each) in origins]


def respelt(data: Any, shape: Shape, name: object = None) -> Any:
    """Return data with their keys and choices in the model's spelling. `name` is their own key."""
    if isinstance(data, str) and (tag := _SHORT_FORMS.get(str(name))) in shape.fields:
        data = {tag: data}
    if isinstance(data, list):
        item = shape.under(0)
        return [respelt(each, item) for each in data]
    if not isinstance(data, dict):
        return (
            respell(data, shape.words) if isinstance(data, str) and str not in shape.types else data
        )
    found = {}
    for typed, value in data.items():
        # A key that is there in two spellings keeps one of them, and is refused for it.
        key = typed if (meant := shape.key(typed)) in data or meant in found else meant
        found[key] = respelt(value, shape.under(key), key)
    return found


def respelt_path(names: Sequence[str], shape: Shape) -> tuple[list[str], Shape]:
    """Return a way through the keys in the model's spelling, and the shape at its end."""
    path = []
    for name in names:
        path.append(str(shape.key(name)))
        shape = shape.under(path[-1])
    return path, shape


def leaves(data: Any, shape: Shape, keys: Keys = ()) -> Iterator[tuple[Keys, Any, Shape]]:
    """Yield each single value with its keys and its shape."""
    if isinstance(data, dict):
        for key, value in data.items():
            yield from leaves(value, shape.under(key), (*keys, key))
    elif isinstance(data, list):
        item = shape.under(0)
        for index, value in enumerate(data):
            yield from leaves(value, item, (*keys, index))
    else:
        yield keys, data, shape


def _branches(annotation: Any) -> Iterator[Any]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        yield from _branches(arguments[0])
    elif origin in (Union, UnionType):
        for argument in arguments:
            yield from _branches(argument)
    else:
        yield annotation
