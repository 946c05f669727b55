"""The tables of kinds and methods, in which one line brings in one file."""

from importlib import import_module
from typing import TypeVar, get_args

from vnabench.formats.spec import Spec

_Entry = TypeVar("_Entry", bound=Spec)


def load_table(
    package: str, base: type[_Entry], key: str, names: list[str]
) -> dict[str, type[_Entry]]:
    """Return classes named as "module.Class", each by the word that its `key` is set to."""
    table = {}
    for name in names:
        module, _, attribute = name.partition(".")
        entry = getattr(import_module(f"{package}.{module}"), attribute)
        words = get_args(getattr(entry.model_fields.get(key), "annotation", None))
        if not issubclass(entry, base) or len(words) != 1 or words[0] in table:
            raise TypeError(f'{name} must be a {base.__name__} with a new `{key}: Literal["..."]`')
        table[words[0]] = entry
    return table
