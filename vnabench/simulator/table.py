"""A table of twins that imports only those that are looked up."""

from collections.abc import Iterator, Mapping
from importlib import import_module

from vnabench.simulator.server import Twin


class TwinTable(Mapping[str, type[Twin]]):
    """Twins by the name of their driver. `places` has each as "module:Class" in the package."""

    def __init__(self, package: str, places: Mapping[str, str]) -> None:
        self._package, self._places = package, places

    def __getitem__(self, driver: str) -> type[Twin]:
        module, name = self._places[driver].split(":")
        twin: type[Twin] = getattr(import_module(f"{self._package}.{module}"), name)
        return twin

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)
