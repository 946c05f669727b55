"""A configuration as plain data: read from a file, changed by overrides, then validated."""

import copy
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from vnabench.errors import FileError, InputError
from vnabench.formats.spec import validate
from vnabench.formats.spec_errors import Mistake
from vnabench.formats.spec_shapes import Shape, leaves, respelt, respelt_path
from vnabench.formats.spec_slips import slips, unclear_points
from vnabench.formats.spelling import fold
from vnabench.formats.text import FilePath
from vnabench.formats.yaml_builder import TypedNumber, YamlDocument
from vnabench.formats.yaml_file import load_yaml, parse_yaml

_Model = TypeVar("_Model", bound=BaseModel)

Configuration = FilePath | Mapping[str, Any]
"""A YAML file, or a dictionary of the same keys."""
Overrides = Mapping[str, object] | Iterable[str]
"""Values by dotted key, or texts such as "sweep.points=401"."""


@dataclass(frozen=True)
class Document:
    """The data, and where they came from."""

    source: Path
    data: Any
    original: YamlDocument | None = None
    overridden: tuple[str, ...] = ()
    #: It comes from a user, and not from a run's record.
    typed: bool = False

    @classmethod
    def read(cls, config: Configuration, model: type[BaseModel] = BaseModel) -> "Document":
        """Read it in the spelling of `model`. A dictionary's files are in the working directory."""
        shape = Shape((model,))
        if isinstance(config, Mapping):
            return cls(Path("configuration"), respelt(plain(config), shape), typed=True)
        if not isinstance(config, str | PathLike):
            given = type(config).__name__
            raise InputError(f"a configuration is a file's path or a dictionary, not a {given}")
        original = load_yaml(path := Path(config))
        if not isinstance(original.data, dict):
            cause = "is empty" if original.data is None else "holds no keys"
            raise FileError(path, f"the file {cause}; 'vnabench init' writes one to start from")
        data = {"name": path.stem, **respelt(plain(original.data), shape)}
        return cls(path, data, original, typed=True)

    def changed(self, overrides: Mapping[str, object]) -> "Document":
        """Return the document with dotted keys set. A value of None removes its key."""
        data = copy.deepcopy(self.data)
        for key, value in overrides.items():
            _assign(data, key, copy.deepcopy(value))
        return replace(self, data=data, overridden=(*self.overridden, *overrides))

    def validated(self, model: type[_Model]) -> _Model:
        values = list(leaves(self.data, Shape((model,))))
        own = [x for x in values if self.typed and not self._is_overridden(x[0])]
        new = [x for x in values if self.typed or self._is_overridden(x[0])]
        doubtful = [*slips(new), *unclear_points(own)]
        return validate(model, self.data, self.source, self._line, doubtful)

    @contextmanager
    def blaming(self, *keys: str | int) -> Iterator[None]:
        """Point errors raised inside at a key and its line."""
        try:
            yield
        except InputError as error:
            if isinstance(error, FileError) and error.path == self.source:
                raise
            cause = str(Mistake(keys, str(error)))
            raise FileError(self.source, cause, self._line(keys)) from error

    def _line(self, keys: Sequence[str | int]) -> int | None:
        if self.original is None or self._is_overridden(keys):
            return None
        return self.original.line(keys)

    def _is_overridden(self, keys: Sequence[str | int]) -> bool:
        dotted = ".".join(map(str, keys))
        return any(under(dotted, ".".join(_names(key))) for key in self.overridden)


def under(key: str, section: str) -> bool:
    """Tell whether a dotted key is a section or lies in it."""
    return f"{key}.".startswith(f"{section}.")


def parse_overrides(overrides: Overrides, model: type[BaseModel] = BaseModel) -> dict[str, Any]:
    """Return the values by dotted key, both in the spelling of `model`."""
    parsed = {}
    for key, value in _assignments(overrides):
        names, shape = respelt_path(_names(key), Shape((model,)))
        meant = key if names == _names(key) else ".".join(names)
        parsed[meant] = respelt(plain(value), shape, names[-1])
    return parsed


def _assignments(overrides: Overrides) -> Iterator[tuple[str, object]]:
    if isinstance(overrides, Mapping):
        yield from ((str(key), value) for key, value in overrides.items())
        return
    for text in [overrides] if isinstance(overrides, str) else overrides:
        key, equals, value = text.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set takes KEY=VALUE, as in sweep.points=401, not '{text}'")
        yield key.strip(), _value(value.strip(), key.strip())


def _names(dotted: str) -> list[str]:
    return re.sub(r"\[(\d+)\]", r".\1", dotted).split(".")


def plain(value: Any) -> Any:
    """Return data that JSON holds as they are, so that a run's record reads back the same."""
    if isinstance(value, Mapping):
        return {_plain_key(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    keeps = value is None or isinstance(value, str | int | float)
    return value if keeps and not isinstance(value, TypedNumber) else str(value)


def _plain_key(key: object) -> object:
    """A script may write a pair of ports as (1, 2)."""
    return ",".join(map(str, key)) if isinstance(key, tuple) else plain(key)


def texts(value: Any) -> Iterator[str]:
    """Yield every text in nested data."""
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from texts(item)
    elif isinstance(value, str):
        yield value


def _value(text: str, key: str) -> Any:
    """Read lists, groups, numbers and truth values as YAML, and keep all else as typed."""
    source = f"--set {key}"
    if text.startswith("[") and fold(_names(key)[-1]) == "serials":
        return parse_yaml(f"serials: {text}", source).data["serials"]
    if re.fullmatch(r"[\[{\"'].*|[-+]?[\w.+-]*", text, re.DOTALL) and text.strip("-."):
        return parse_yaml(text, source).data
    return text or None


def _assign(data: Any, dotted: str, value: object) -> None:
    *parents, last = _names(dotted)
    for depth, name in enumerate([*parents, last]):
        key = _key(data, name, ".".join(parents[:depth]), dotted)
        if depth < len(parents):
            if isinstance(data, dict) and data.get(key) in (None, True, False):
                data[key] = {}
            data = data[key]
        elif value is not None:
            data[key] = value
        elif isinstance(data, list) or key in data:
            del data[key]
        else:
            raise InputError(f"cannot remove {dotted}: the configuration does not have it")


def _key(data: Any, name: str, parent: str, dotted: str) -> Any:
    if isinstance(data, dict):
        return next((key for key in data if str(key) == name), name)
    if not isinstance(data, list):
        raise InputError(f"cannot set {dotted}: {parent} is a single value; set it whole")
    if not (name.isdecimal() and int(name) < len(data)):
        raise InputError(f"cannot set {dotted}: {parent} has the items 0 to {len(data) - 1}")
    return int(name)
