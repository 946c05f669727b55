"""The ways in which SCPI analysers keep traces: by name, or in numbered places."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

from vnabench.drivers.analyzers.dialogue import Dialogue
from vnabench.errors import InputError

_OUR_NAME = re.compile(r"VNABENCH_\d+_\d+", re.IGNORECASE)
_SELECTED_NAME = "CALC<c>:PAR:SEL"
_COUNT = "CALC<c>:PAR:COUN"
_TURNED = "TURNED_TRACES"
_MOST_SWITCHED = 16
_S_PARAMETER = re.compile(r"S(\d)_?(\d)", re.IGNORECASE)
_RECEIVER = re.compile(r"[A-D]|[RT]\d?")


class Traces(ABC):
    """Makes traces for the driver, and gives the user's back. Any step may be repeated."""

    @abstractmethod
    def define(self, scpi: Dialogue, parameters: Sequence[str]) -> list[str]:
        """Have these measured; return the headers whose replies would show a later change."""

    @abstractmethod
    def select(self, scpi: Dialogue, index: int) -> None:
        """Select the trace of one of the parameters."""

    @abstractmethod
    def restore(self, scpi: Dialogue) -> None:
        """Leave the traces as they were found."""

    @abstractmethod
    def shown(self, scpi: Dialogue) -> dict[str, str]:
        """Return the command that selects each of the user's S-parameters, changing none."""

    def confine(self, scpi: Dialogue, port: int) -> None:
        """After `define`, keep the user's traces from driving any port but this one."""
        return  # where the user's traces are borrowed, `define` has seen to that

    def mistaken(self, parameters: Sequence[str], replies: Iterable[str]) -> bool:
        """Say whether the replies to the headers from `define` show other parameters."""
        return False

    def activates_channel(self, scpi: Dialogue) -> bool:
        """Say whether `define` has made the borrowed channel the active one."""
        return True


class NamedTraces(Traces):
    """Adds hidden traces beside the user's. `creation` has the fields name and parameter.

    Selecting a trace also makes its channel the active one, which `active_channel` reads.
    `change`, with the same fields, gives the selected trace another parameter.
    """

    def __init__(
        self,
        creation: str,
        catalog: str = "CALC<c>:PAR:CAT",
        active_channel: str | None = None,
        change: str | None = None,
    ) -> None:
        self._change = change
        self._creation, self._catalog, self._active_channel = creation, catalog, active_channel

    def define(self, scpi: Dialogue, parameters: Sequence[str]) -> list[str]:
        self._remember_selection(scpi)
        self._delete_ours(scpi)
        for index, parameter in enumerate(parameters):
            scpi.write(self._creation.format(name=_name(scpi, index), parameter=parameter))
        self.select(scpi, 0)
        return [self._catalog]

    def select(self, scpi: Dialogue, index: int) -> None:
        scpi.write(f"{_SELECTED_NAME} '{_name(scpi, index)}'")

    def shown(self, scpi: Dialogue) -> dict[str, str]:
        self._remember_selection(scpi)
        return {
            f"S{match[1]}{match[2]}": f"{_SELECTED_NAME} {_quoted(name)}"
            for name, parameter in reversed(self._pairs(scpi))
            if (match := _S_PARAMETER.fullmatch(parameter))
        }

    def confine(self, scpi: Dialogue, port: int) -> None:
        for name, parameter in self._pairs(scpi):
            match = _S_PARAMETER.fullmatch(parameter)
            if _OUR_NAME.fullmatch(name) or (match and int(match[2]) == port):
                continue
            # Only an S-parameter is sure to be taken again as the catalogue spells it.
            if not (match and self._change):
                raise InputError(
                    f"the analyser's trace {name!a} ({parameter!a}) may drive another port than "
                    f"{port}; delete it, or give the option 'channel' one without it"
                )
            if name not in (turned := _paired(scpi.found.get(_TURNED, "").split(","))):
                pairs = {**turned, name: parameter}.items()
                scpi.found[_TURNED] = ",".join(field for pair in pairs for field in pair)
            self._turn(scpi, name, f"S{port}{port}")
        self.select(scpi, 0)

    def _turn(self, scpi: Dialogue, name: str, parameter: str) -> None:
        scpi.write(f"{_SELECTED_NAME} {_quoted(name)}")
        scpi.write(str(self._change).format(name=_quoted(name)[1:-1], parameter=parameter))

    def _pairs(self, scpi: Dialogue) -> list[tuple[str, str]]:
        return list(_paired(_unquoted(scpi.query(f"{self._catalog}?")).split(",")).items())

    def _remember_selection(self, scpi: Dialogue) -> None:
        for header in filter(None, (_SELECTED_NAME, self._active_channel)):
            scpi.remember(header, optional=True)

    def restore(self, scpi: Dialogue) -> None:
        others = self._delete_ours(scpi)
        for name, parameter in _paired(scpi.found.get(_TURNED, "").split(",")).items():
            if name in others and _S_PARAMETER.fullmatch(parameter):
                self._turn(scpi, name, parameter)
        name = _unquoted(scpi.found.get(_SELECTED_NAME, ""))
        # Ours was selected by a run that was killed. With none selected, scripts would stall.
        if (_OUR_NAME.fullmatch(name) or scpi.lacks(_SELECTED_NAME)) and others:
            name = others[0]
        if name and f",{name},".upper() in f",{','.join(others)},".upper():
            scpi.write(f"{_SELECTED_NAME} {_quoted(name)}")
        if (active := scpi.found_integer(self._active_channel)) not in (None, 0, scpi.channel):
            header = _SELECTED_NAME.replace("<c>", str(active))
            if name := _unquoted(scpi.optional(f"{header}?") or ""):
                scpi.write(f"{header} {_quoted(name)}")

    def _delete_ours(self, scpi: Dialogue) -> list[str]:
        """Delete this package's traces, also those of an earlier run; return the other entries."""
        entries = _unquoted(scpi.query(f"{self._catalog}?")).replace("NO CATALOG", "").split(",")
        # A comma in a name or parameter shifts the pairs, so ours are sought in every field.
        ours = [n for n, entry in enumerate(entries) if _OUR_NAME.fullmatch(entry)]
        for n in ours:
            scpi.write(f"CALC<c>:PAR:DEL '{entries[n]}'")
        return [e for n, e in enumerate(entries) if e and n not in ours and n - 1 not in ours]


class NumberedTraces(Traces):
    """Borrows the user's traces.

    `selection` reads the active trace, if the driver selects any. `active_channel` reads the
    active channel, if a trigger goes to that one.
    """

    def __init__(self, selection: str | None = None, active_channel: str | None = None) -> None:
        self._selection, self._active_channel = selection, active_channel

    def define(self, scpi: Dialogue, parameters: Sequence[str]) -> list[str]:
        for header in filter(None, (self._selection, self._active_channel)):
            scpi.remember(header, optional=True)
        watched = [str(self._active_channel)] if self.activates_channel(scpi) else []
        if watched:
            scpi.write("DISP:WIND<c>:ACT")
        numbers = range(1, self._make_room(scpi, len(parameters)) + 1)
        for number in numbers:
            scpi.remember(_definition(number))
            if _RECEIVER.fullmatch(_plain(scpi.found[_definition(number)])):
                scpi.remember(_source(number), optional=True)
            # Spare traces repeat ours, so that they drive no port that is not asked for.
            scpi.write(f"{_definition(number)} {parameters[(number - 1) % len(parameters)]}")
        definitions = [_definition(number) for number in numbers[: len(parameters)]]
        return [*definitions, *watched]

    def shown(self, scpi: Dialogue) -> dict[str, str]:
        if self._selection:
            scpi.remember(self._selection, optional=True)
        definitions = {n: scpi.query(f"{_definition(n)}?") for n in self._numbers_shown(scpi)}
        return {
            parameter.upper(): f"CALC<c>:PAR{number}:SEL"
            for number, parameter in reversed(definitions.items())
            if _S_PARAMETER.fullmatch(parameter)
        }

    def _numbers_shown(self, scpi: Dialogue) -> Sequence[int]:
        return range(1, round(scpi.number(f"{_COUNT}?")) + 1)

    def mistaken(self, parameters: Sequence[str], replies: Iterable[str]) -> bool:
        pairs = zip(parameters, replies, strict=False)
        return any(_letters(sent) != _letters(reply) for sent, reply in pairs)

    def activates_channel(self, scpi: Dialogue) -> bool:
        return self._active_channel in scpi.found

    def select(self, scpi: Dialogue, index: int) -> None:
        scpi.write(f"CALC<c>:PAR{index + 1}:SEL")

    def restore(self, scpi: Dialogue) -> None:
        for header, found in list(scpi.found.items()):
            if match := re.fullmatch(r"CALC<c>:PAR(\d+):DEF", header):
                scpi.write(f"{header} {_plain(found)}")
                scpi.put_back([_source(int(match[1]))])
        self._give_room_back(scpi)
        if selected := scpi.found_integer(self._selection):
            self.select(scpi, selected - 1)
        if active := scpi.found_integer(self._active_channel):
            scpi.write(f"DISP:WIND{active}:ACT")

    def _make_room(self, scpi: Dialogue, needed: int) -> int:
        """Show at least so many traces, and return how many there are."""
        scpi.remember(_COUNT)
        # Never fewer: some makers forget a trace that is taken away.
        count = max(needed, round(scpi.number(f"{_COUNT}?")))
        scpi.write(f"{_COUNT} {count}")
        return count

    def _give_room_back(self, scpi: Dialogue) -> None:
        scpi.put_back([_COUNT])


class SwitchedTraces(NumberedTraces):
    """Numbered traces that are shown one by one, not by a count."""

    def confine(self, scpi: Dialogue, port: int) -> None:
        for number in self._numbers_shown(scpi):
            match = _S_PARAMETER.fullmatch(scpi.query(f"{_definition(number)}?"))
            if not match or int(match[2]) != port:
                scpi.remember(_definition(number))
                scpi.write(f"{_definition(number)} S{port}{port}")

    def _numbers_shown(self, scpi: Dialogue) -> Sequence[int]:
        numbers = range(1, _MOST_SWITCHED + 1)
        return [n for n in numbers if scpi.switch(f"DISP:WIND<c>:TRAC{n}")]

    def _make_room(self, scpi: Dialogue, needed: int) -> int:
        for number in range(1, needed + 1):
            header = f"DISP:WIND<c>:TRAC{number}"
            scpi.remember(header, optional=True)
            scpi.write(f"{header} 1")
        return needed

    def _give_room_back(self, scpi: Dialogue) -> None:
        scpi.put_back(reversed([header for header in scpi.found if header.startswith("DISP")]))


def _name(scpi: Dialogue, index: int) -> str:
    return f"VNABENCH_{scpi.channel}_{index + 1}"


def _paired(fields: Sequence[str]) -> dict[str, str]:
    return dict(zip(fields[::2], fields[1::2], strict=False))


def _quoted(name: str) -> str:
    return "'" + name.replace("'", "''") + "'"


def _unquoted(reply: str) -> str:
    quote = reply[:1]
    return reply[1:-1].replace(quote * 2, quote) if quote in ("'", '"') else reply


def _definition(number: int) -> str:
    return f"CALC<c>:PAR{number}:DEF"


def _source(number: int) -> str:
    return f"CALC<c>:PAR{number}:SPOR"


def _letters(definition: str) -> str:
    return re.sub(r"\W", "", definition).upper()


def _plain(reply: str) -> str:
    """Turn a definition as it reads back, "R1(2)" or "USR,A2/B2,PORT1", into what is sent."""
    return reply.partition("(")[0].replace("/", ",") if reply[:1].isalpha() else reply
