"""How far a run has come: its plan, held against its folder."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count, takewhile
from typing import NamedTuple

from vnabench.errors import InputError, suggestion
from vnabench.formats.names import safe_file_name
from vnabench.procedures.plan.acquisition import Acquisition, Taken
from vnabench.procedures.plan.experiment import TIME
from vnabench.procedures.plan.plan import Plan, Unit, state_name
from vnabench.procedures.plan.setup import Setup
from vnabench.procedures.plan.steps import is_by_hand
from vnabench.procedures.store.folder import RunFolder

# Leaves room in a file's name for a number that tells two devices apart.
_LONGEST_STEM = 90
_OF_NO_RESULT = ("scanned", "connecting", "connected", "judged", "state", "controls")


class Group(NamedTuple):
    """Sweeps after which there is something to compute. `unit` is the device that they are of."""

    unit: Unit | None
    sweeps: Sequence[Acquisition]


class Progress:
    """Every list of sweeps here includes their repeats."""

    def __init__(self, plan: Plan, listed: Sequence[Unit], folder: RunFolder, scans: bool) -> None:
        self.plan, self.folder, self.roster = plan, folder, folder.roster
        self.calibrating = plan.repeated(plan.calibrating)
        self.common = plan.repeated(plan.common)
        #: Sweeps to take again. The old ones count until then.
        self.retakes: set[str] = set()
        self._listed, self._scans = listed, scans
        self._own: dict[tuple[str, int], list[Acquisition]] = {}
        self._owners: dict[str, Unit] = {}

    @property
    def taken(self) -> Mapping[str, Taken]:
        return self.folder.sweeps.taken

    @property
    def units(self) -> Sequence[Unit]:
        return self.roster.scanned if self._scans else self._listed

    @property
    def is_endless(self) -> bool:
        """Whether it is to go on until it is stopped, and has not been."""
        experiment, roster = self.plan.experiment, self.roster
        return experiment.endless and roster.states_ended is None and not roster.calibrate_only

    @property
    def states(self) -> int:
        """The number of each device's states. Endless ones are planned ahead by doubling."""
        each_round = self.plan.experiment.count
        if not self.plan.experiment.endless:
            return each_round
        if self.roster.states_ended is not None:
            return self.roster.states_ended
        return each_round << (self.roster.states_begun // each_round).bit_length()

    def finished_states(self, unit: Unit) -> list[Unit]:
        states = (unit.in_state(number) for number in range(self.states))
        return [state for state in states if self.has(self.own(state))]

    def has_result(self, unit: Unit) -> bool:
        """Tell whether a test has all its sweeps, or under `vary` those of some state."""
        parts = (unit.in_state(number) for number in range(self.states)) if self.states else [unit]
        return any(self.has(self.own(part)) for part in parts)

    def end_states(self) -> bool:
        """End an endless run with its finished states. Return False if there is no such thing."""
        finished = self.finished_states(self.units[0]) if self.is_endless else []
        if not finished or self.retakes or finished[-1].state != len(finished) - 1:
            return False
        self.folder.note("states-ended", states=len(finished))
        return True

    def own(self, unit: Unit) -> list[Acquisition]:
        states = self.states if unit.state is None else 1
        if (sweeps := self._own.get((unit.key, states))) is None:
            sweeps = self._own[unit.key, states] = self.plan.repeated(self.plan.own(unit, states))
            self._owners.update((sweep.name, unit) for sweep in sweeps)
        return sweeps

    def swept_since(self, start: int) -> set[str | None] | None:
        """Return the serial numbers swept since an entry of the journal; None if more happened."""
        serials = set()
        for unit in self.units:
            self.own(unit)  # learns the names of devices that were scanned meanwhile
        for entry in self.folder.entries[start:]:
            if entry["event"] == "sweep" and entry["name"] in self._owners:
                serials.add(self._owners[entry["name"]].serial)
            elif entry["event"] not in _OF_NO_RESULT:
                return None
        return serials

    def has(self, sweeps: Iterable[Acquisition]) -> bool:
        taken = self.taken
        return all(sweep.name in taken for sweep in sweeps)

    def was_measured(self, unit: Unit) -> bool:
        """Tell whether a device has ever had a result, and so may not be passed over."""
        unit = unit.in_state(0) if self.states else unit
        return self.roster.swept.issuperset(sweep.name for sweep in self.own(unit))

    def networks(self, sweeps: Iterable[Acquisition]) -> dict[str, Taken]:
        return {sweep.name: self.taken[sweep.name] for sweep in sweeps}

    def to_take(self, sweeps: Iterable[Acquisition]) -> list[Acquisition]:
        taken = self.taken
        return [x for x in sweeps if x.name not in taken or x.name in self.retakes]

    def drift_sweeps(self) -> list[Acquisition]:
        """Return the run's first sweep and its repetition, if the drift is to be checked."""
        if self.plan.drift is None or self.roster.calibrate_only:
            return []
        if self.plan.common:
            return self.plan.drift_sweeps(None)
        measured = [unit for unit in self.units if self.has(self.own(unit))]
        first = min(measured, key=lambda x: self.roster.arrivals.get(x.label, 0), default=None)
        return self.plan.drift_sweeps(first or next(iter(self._open_units()), None))

    def groups(self) -> Iterator[Group]:
        """Yield the whole run as far as it is known, without the devices that were passed over."""
        yield Group(None, self.calibrating)
        if not self.roster.calibrate_only:
            yield Group(None, self.common[len(self.calibrating) :])
            yield from (Group(unit, self.own(unit)) for unit in self._open_units())
            if not self.wants_serials:
                yield Group(None, self.plan.repeated(self.drift_sweeps()[1:]))

    def planned(self) -> list[Acquisition]:
        return [sweep for group in self.groups() for sweep in group.sweeps]

    def next_group(self) -> Group | None:
        for unit, sweeps in self.groups():
            if left := self.to_take(sweeps):
                return Group(unit, left)
        return None

    @property
    def wants_serials(self) -> bool:
        return self._scans and not (self.roster.ended or self.roster.calibrate_only)

    @property
    def complete(self) -> bool:
        return not self.wants_serials and self.next_group() is None

    def scan(self, serial: str) -> None:
        """Add a device, or a retest of one. No two serial numbers share a file."""
        earlier = [unit for unit in self.units if unit.serial == serial]
        self.folder.note(
            "scanned", serial=serial, stem=earlier[0].stem if earlier else self._stem(serial)
        )

    def end(self) -> None:
        left = [unit.label for unit in self._open_units() if not self.was_measured(unit)]
        self.folder.note("ended", left=left)

    def last_step(self, *, manual: bool) -> list[Acquisition]:
        """Return the sweeps that were taken since the operator last had a hand on the bench."""
        planned = {sweep.name: sweep for sweep in self.planned()}
        done = [planned[name] for name in self.taken if name in planned]

        def same_hands(sweep: Acquisition) -> bool:
            last = done[-1].state
            moved = (k for k, x in sweep.state.items() if is_by_hand(k, x, manual=manual))
            return sweep.setup == done[-1].setup and all(sweep.state[k] == last[k] for k in moved)

        return list(takewhile(same_hands, reversed(done)))[::-1]

    def last_connected(self) -> Setup | None:
        """Return the setup that the journal last saw made, if that is still to be trusted."""
        telling = ("connected", "connecting", "discarded", "finished", "overloaded")
        last = next((x for x in reversed(self.folder.entries) if x["event"] in telling), None)
        if last is None or last["event"] != "connected":
            return None
        if "sweep" in last:
            return next((x.setup for x in self.planned() if x.name == last["sweep"]), None)
        # Version 1 of the folder has only the words.
        return next(
            (x.setup for x in self.planned() if x.setup.instruction == last["instruction"]), None
        )

    def resolve(self, wish: str, *, manual: bool) -> Group:
        """Return what `--repeat` asks for: "last", or the name of a sweep, state or device."""
        if wish == "last":
            return Group(None, self.last_step(manual=manual))
        drift = self.plan.repeated(self.drift_sweeps()[1:])
        own = [Group(unit, self.own(unit)) for unit in self.units]
        groups = [Group(None, [*self.common, *drift]), *own]
        # A reading is the mean of its repeats, and none of the old ones may stay in it.
        names = self.plan.repeat_names(wish)
        for unit, sweeps in groups:
            meant = [x for x in sweeps if unit and _names_its_state(wish, unit, x)]
            if any(sweep.name == wish for sweep in sweeps):
                meant = [sweep for sweep in sweeps if sweep.name in names]
            if meant and unit and TIME in meant[0].state:
                raise InputError(f"'{wish}' is one moment of a series in time, which is past")
            if meant:
                return Group(unit, meant)
        if tests := [group for group in own if group.unit and group.unit.serial == wish]:
            return tests[-1]
        choices = [
            "last",
            *(x.name for group in groups for x in group.sweeps[:: self.plan.repeats]),
        ]
        raise InputError(f"the run has no sweep '{wish}'; {suggestion(wish, choices)}")

    def _open_units(self) -> list[Unit]:
        return [unit for unit in self.units if unit.label not in self.roster.closed]

    def _stem(self, serial: str) -> str:
        cut = safe_file_name(serial).encode("utf-8")[:_LONGEST_STEM].decode("utf-8", "ignore")
        # Only a retest may be called one, or the two could share the name of a sweep.
        stem = re.sub(r"-(retest-\d)", r"_\1", safe_file_name(cut), flags=re.IGNORECASE)
        others = (x for unit in self.units for x in self.own(unit))
        used = {x.name.casefold() for x in (*self.common, *others)}
        folders = {unit.stem.casefold() for unit in self.units}

        def is_free(stem: str) -> bool:
            names = (x.name.casefold() for x in self.plan.own(Unit(serial, stem)))
            return stem.casefold() not in folders and used.isdisjoint(names)

        return next(filter(is_free, (stem if n == 1 else f"{stem}~{n}" for n in count(1))))


def _names_its_state(name: str, unit: Unit, sweep: Acquisition) -> bool:
    """A state is named as its sweeps begin: "state-0003", or in a batch "A001-state-0003"."""
    if sweep.of_state is None:
        return False
    return name == "-".join(filter(None, (unit.label, state_name(sweep.of_state))))
