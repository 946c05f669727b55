"""The settings of a SCPI twin, each declared once with its command, preset and limits."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from vnabench.simulator.scpi import Call, Handler, ScpiError

Value = bool | int | float | str


class Panel:
    """Values by name and suffixes: `panel["power", channel, port]`."""

    def __init__(self, add: Callable[[str, Handler], None], spell: Callable[[Value], str]) -> None:
        #: Only what differs from the preset.
        self.changed: dict[tuple[Any, ...], Value] = {}
        self._presets: dict[str, Value] = {}
        self._add, self._spell = add, spell

    def __getitem__(self, key: str | tuple[Any, ...]) -> Any:
        key = (key,) if isinstance(key, str) else key
        return self.changed.get(key, self._presets[key[0]])

    def __setitem__(self, key: str | tuple[Any, ...], value: Value) -> None:
        key = (key,) if isinstance(key, str) else key
        self.changed[key] = value
        if value == self._presets[key[0]]:
            del self.changed[key]

    def preset(self, values: Mapping[str, Value]) -> None:
        """Give values to settings that have no command of their own."""
        self._presets.update(values)

    def declare(
        self,
        name: str,
        pattern: str,
        preset: Value,
        *,
        choices: Sequence[str] = (),
        limits: tuple[float, float] | None = None,
        unit: str = "",
        snap: Callable[[Any], Value] | None = None,
        after: Callable[[Call], object] | None = None,
    ) -> None:
        """Add a command and its query. The type of the preset says how the argument is read."""
        self._presets[name] = preset
        suffixes = re.findall(r"<(\w+)>", pattern)

        def read(call: Call) -> Value:
            if isinstance(preset, bool):
                return call.boolean()
            if isinstance(preset, str):
                return call.choice(*choices) if choices else call.argument().upper()
            return call.integer(limits) if isinstance(preset, int) else call.number(unit, limits)

        def command(call: Call) -> None:
            if len(call.arguments) > 1:
                raise ScpiError(-108)
            self[name, *(call[s] for s in suffixes)] = snap(read(call)) if snap else read(call)
            if after:
                after(call)

        def query(call: Call) -> str:
            if call.arguments and limits:
                return self._spell(read(call))
            return self._spell(self[name, *(call[s] for s in suffixes)])

        self._add(pattern, command)
        self._add(f"{pattern}?", query)
