"""Where drivers are declared: a table for each kind, and the entry points of other packages."""

from collections.abc import Iterator, Mapping
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from vnabench.errors import InputError, suggestion

GROUP = "vnabench.drivers"
PACKAGES = {"analyzer": "analyzers", "stage": "stages", "switch": "switches"}


def built_in(kind: str) -> Mapping[str, str]:
    if kind not in PACKAGES:
        raise InputError(f"'{kind}' is not a kind of instrument; {suggestion(kind, PACKAGES)}")
    table: Mapping[str, str] = import_module(f"vnabench.drivers.{PACKAGES[kind]}").DRIVERS
    return table


def load_declared() -> Iterator[Any]:
    """Yield whatever is declared as a driver and can be loaded, unchecked."""
    own = [EntryPoint(*pair, GROUP) for kind in PACKAGES for pair in built_in(kind).items()]
    for entry in [*own, *entry_points(group=GROUP)]:
        try:
            yield entry.load()
        except Exception:  # another package's fault, which is told when its driver is asked for
            continue
