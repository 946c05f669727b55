"""What every switch offers."""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from numbers import Integral
from typing import Any, ClassVar

from vnabench.drivers.instrument import Instrument
from vnabench.drivers.options import pause
from vnabench.errors import InputError, InstrumentError, LinkError
from vnabench.findings import warn


class Switch(Instrument, ABC):
    """A box of RF switches. `settle` is the wait for the contacts after switching.

    On closing, the switches that were changed go back to where they were found.
    """

    kind = "switch"
    option_checks: ClassVar = {"settle": pause}

    def __init__(self, address: str, *, settle: float | str = 0.025, **options: Any) -> None:
        self._settle = pause(settle, "settle")
        self._as_found: dict[str, int] = {}
        super().__init__(address, **options)

    @classmethod
    def check_setting(cls, setting: Mapping[str, int]) -> None:
        """Refuse a setting that no switch of this family has, without connecting."""
        cls._tidy(setting)

    def select(self, setting: Mapping[str, int]) -> None:
        """Set the named switches or channels, and verify them by reading back."""
        wanted = self._tidy(setting)
        self._check_fits(wanted)
        if unseen := [name for name in wanted if name not in self._as_found]:
            self._as_found |= self._repeat(lambda: self._read(unseen))
        self._repeat(lambda: self._apply(wanted))

    def state(self, names: Iterable[str]) -> dict[str, int]:
        """Read where the named switches or channels stand."""
        wanted = self._tidy(dict.fromkeys(names, 1))
        self._check_fits(wanted)
        return self._repeat(lambda: self._read(list(wanted)))

    def snapshot(self) -> dict[str, Any]:
        return {**super().snapshot(), "settle": self._settle}

    @classmethod
    @abstractmethod
    def _check_entry(cls, name: str, position: int) -> None:
        """Refuse a name or a position that the family does not have."""

    def _check_fits(self, setting: Mapping[str, int]) -> None:
        """Refuse a setting that the connected model does not have."""

    @abstractmethod
    def _write(self, setting: Mapping[str, int]) -> None: ...

    @abstractmethod
    def _read(self, names: list[str]) -> dict[str, int]: ...

    @classmethod
    def _tidy(cls, setting: Mapping[str, int]) -> dict[str, int]:
        if not isinstance(setting, Mapping) or not setting:
            raise InputError(f"a switch setting maps names to positions; {setting!r} does not")
        tidy: dict[str, int] = {}
        for key, position in setting.items():
            name = str(key).strip().upper()
            if isinstance(position, bool) or not isinstance(position, Integral):
                raise InputError(f"switch {key!r} needs a whole number, not {position!r}")
            if name in tidy:
                raise InputError(f"switch {key!r} is set twice")
            cls._check_entry(name, int(position))
            tidy[name] = int(position)
        return tidy

    def _apply(self, setting: Mapping[str, int]) -> None:
        self._write(setting)
        time.sleep(self._settle)
        for name, found in self._read(list(setting)).items():
            if found != setting[name]:
                raise self._fault(f"{name} reads {found} after being set to {setting[name]}")

    def _restore(self) -> None:
        if not self._as_found:
            return
        now = self._read(list(self._as_found))
        try:
            if changed := dict(sorted(self._as_found.items() - now.items())):
                self._apply(changed)
        except LinkError:
            raise
        except InstrumentError as error:  # some relays open only by closing a neighbour
            warn("not-restored", f"The switch was not put back as it was found: {error}.")
