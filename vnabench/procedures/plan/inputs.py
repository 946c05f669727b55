"""The files that a configuration names, and the standards that it defines."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path, PureWindowsPath

from vnabench import calibration as cal
from vnabench.errors import InputError, suggestion
from vnabench.formats.built_in_kits import locate_kit
from vnabench.formats.kits import StandardSpec, doubt_delay, load_kit
from vnabench.formats.spelling import respell
from vnabench.network import Kit, Line, Standard
from vnabench.procedures.config.common import StandardEntry

NESTED = " > "
_BARE_KINDS = ("open", "short", "load", "thru", "sliding-load")


class Inputs:
    """Finds files by the names that the user wrote, and notes each, so that a run can keep it.

    `copies` are those that a run folder already has; they come before the originals.
    """

    def __init__(self, base: Path, copies: Mapping[str, Path] | None = None) -> None:
        self._base, self._copies = base, copies or {}
        self.used: dict[str, Path] = {}

    def path(self, name: str, within: str | None = None) -> Path:
        """Return a file named in the configuration, or in the file `within`."""
        key = name if within is None else f"{within}{NESTED}{name}"
        base = self._base if within is None else self.locate(within).parent
        self.used[key] = self._copies.get(key) or base / _portable(name)
        return self.used[key]

    def kit(self, name: str) -> Path:
        """Return a kit's file, which may be that of a built-in one."""
        self.used[name] = self._copies.get(name) or locate_kit(name, self.locate(name))
        return self.used[name]

    def locate(self, name: str) -> Path:
        """Return where a name points, without noting it."""
        return self._base / _portable(name)


class Standards:
    """Builds each standard once, so that all its uses share the error of its definition."""

    def __init__(self, inputs: Inputs, kit: str | None, line: Line | None) -> None:
        self._inputs, self._kit_file, self._line = inputs, kit, line
        self._built: dict[tuple[StandardEntry | Standard, float | None], Standard] = {}
        #: The saved calibrations that a method has drawn on, by name.
        self.calibrations: dict[str, cal.Calibration] = {}

    @cached_property
    def kit(self) -> Kit | None:
        if (name := self._kit_file) is None:
            return None
        return load_kit(self._inputs.kit(name), self._line, lambda x: self._inputs.path(x, name))

    def get(self, entry: StandardEntry | Standard, uncertainty: float | None = None) -> Standard:
        """Return a standard, with this uncertainty if it states none."""
        if (entry, uncertainty) not in self._built:
            standard = entry if isinstance(entry, Standard) else self._build(entry)
            stated = standard.data is not None and standard.data.uncertain.known
            if uncertainty is not None and standard.uncertainty is None and not stated:
                standard = replace(standard, uncertainty=uncertainty)
            self._built[entry, uncertainty] = standard
        return self._built[entry, uncertainty]

    def calibration(self, name: str) -> cal.Calibration:
        """Return a saved calibration that a method draws on."""
        if name not in self.calibrations:
            self.calibrations[name] = cal.load(self._inputs.path(name))
        return self.calibrations[name]

    @property
    def built(self) -> list[Standard]:
        return list(self._built.values())

    def _build(self, entry: StandardEntry) -> Standard:
        if isinstance(entry, StandardSpec):
            return doubt_delay(entry.build(self._line, self._inputs.path))
        if self.kit is not None and entry in self.kit:
            return self.kit[entry]
        if PureWindowsPath(entry).suffix[1:2].isalpha():
            return self._build(StandardSpec.model_validate({"file": entry}))
        if self.kit is not None:
            # An ideal standard must never stand in for one that the kit calls by another name.
            return self.kit[str(respell(entry, (x.name for x in self.kit)))]
        if respell(entry, _BARE_KINDS) in _BARE_KINDS:
            return self._build(StandardSpec.model_validate({"kind": entry}))
        raise InputError(
            f"'{entry}' is neither a file nor a kind of standard, and there is no kit; "
            f"{suggestion(entry, _BARE_KINDS)}"
        )


def _portable(name: str) -> Path:
    return Path(name.replace("\\", "/"))
