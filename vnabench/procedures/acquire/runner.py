"""Carrying out a plan, whatever the procedure and wherever the sweeps come from."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import cast

from vnabench.errors import OverloadError
from vnabench.network import Network
from vnabench.procedures.acquire.controls import Controls
from vnabench.procedures.acquire.operator import Operator, RepeatRequest
from vnabench.procedures.acquire.station import Station
from vnabench.procedures.plan.acquisition import STAGE, Acquisition, Setting, Value
from vnabench.procedures.plan.events import Event, Notice, Started, StepBegan, SweepTaken
from vnabench.procedures.plan.plan import Unit
from vnabench.procedures.plan.prompts import Choice
from vnabench.procedures.plan.setup import Setup
from vnabench.procedures.plan.steps import Connect, Measure, Set, Step, needs_hands, steps
from vnabench.procedures.store.progress import Group, Progress
from vnabench.procedures.store.sweeps import Beside

# A script that answers every prompt with Enter must not sweep an overloading device for ever.
_OVERLOAD_PROMPTS = 3


@dataclass
class Runner:
    """Has each sweep on the disk before it counts, and before the next is taken."""

    progress: Progress
    station: Station
    operator: Operator
    #: Called at the start and after each group of sweeps, with those that were just taken.
    settle: Callable[[Sequence[Acquisition]], None]
    #: The setup that is known to stand.
    connected: Setup | None = None
    controls: Controls = field(default_factory=Controls)
    #: Called when a state has all its sweeps.
    settle_state: Callable[[Unit], None] = lambda state: None
    #: What is to be written and told before the next step, or while a motor carries that out.
    _chores: list[Callable[[], None]] = field(default_factory=list)
    _done: int = 0
    _total: int | None = None
    _overloads: Counter[Unit] = field(default_factory=Counter)

    def run(self) -> None:
        try:
            self._go_on()
        except KeyboardInterrupt:
            # A run that was to go on until it is stopped has now come to its end.
            if not self.progress.end_states():
                raise
            self.controls.make_safe()
            self._notify(Notice(f"Stopped after {self.progress.states} states."))
            self._go_on()

    def _go_on(self) -> None:
        self._tell_progress()
        self.settle(())
        while (group := self.progress.next_group()) or self.progress.wants_serials:
            try:
                self._take(group) if group else self._scan()
            except RepeatRequest:
                self._step_back()
            # Whoever sees a verdict may reach for the device.
            if not self.progress.is_endless:
                self.controls.make_safe()
            self.settle(group.sweeps if group else ())
            self._tell_progress()

    def _take(self, group: Group) -> None:
        in_batch = group.unit if group.unit and group.unit.serial is not None else None
        # A skip must never take the place of a verdict, nor an overload that of a result.
        optional = in_batch if in_batch and not self.progress.was_measured(in_batch) else None
        try:
            try:
                self._carry_out(group, optional)
            finally:
                self._do_chores()  # a move that fails must not cost the sweep before it
        except OverloadError as fault:
            if not in_batch or self._is_measured(in_batch) or not self._outlasts(in_batch, fault):
                raise

    def _carry_out(self, group: Group, optional: Unit | None) -> None:
        read_back: dict[str, Value] = {}
        state: int | None = None
        sweeps = iter(group.sweeps)
        coming = next(sweeps)
        for number, step in enumerate(steps(group.sweeps)):
            if isinstance(step, Connect):
                state = None
            elif group.unit and coming.of_state is not None and coming.of_state != state:
                # What the instruments say from here on is of this state.
                key = group.unit.in_state(state := coming.of_state).key
                self._chores.append(partial(self.progress.folder.note, "state", device=key))
            if step != Connect(cast(Setup, self.connected)):
                made = step.setup if isinstance(step, Connect) else None
                began = StepBegan(str(step), self._is_prompted(step), made)
                self._chores.append(partial(self._notify, began))
            if not (isinstance(step, Set) and step.actuator == STAGE and not self.station.manual):
                self._do_chores()
            match step:
                case Connect(setup):
                    if not self._connect(group, setup, optional if number == 0 else None):
                        return
                case Set(actuator, Setting() as setting):
                    self.controls.actuator(actuator).set(setting)
                    self.operator.feel(actuator, setting.value)
                case Set(actuator, value):
                    moving = self.station.actuator(actuator, meanwhile=self._do_chores)
                    read_back[actuator] = moving.set(value)
                case Measure(sweep):
                    position = None if sweep.position is None else read_back[STAGE]
                    self._measure(group, sweep, cast(float | None, position))
                    coming = next(sweeps, coming)

    def _do_chores(self) -> None:
        chores, self._chores = self._chores, []
        for chore in chores:
            chore()

    def _is_prompted(self, step: Step) -> bool:
        hands = needs_hands(step, self.connected, manual=self.station.manual)
        return hands and self.operator.present

    def _connect(self, group: Group, setup: Setup, optional: Unit | None) -> bool:
        """Return False if the operator passes over the `optional` device instead."""
        note, known, self.connected = self.progress.folder.note, self.connected == setup, None
        if not known:
            self.controls.make_safe()
            # From here on nobody knows what is connected, should the run stop.
            note("connecting", instruction=setup.instruction)
            choice = self.operator.connect(setup, may_pass_over=optional is not None)
            if optional is not None and choice is not Choice.DONE:
                self._skip(optional) if choice is Choice.SKIP else self.progress.end()
                return False
        self.operator.attach(setup)
        first = next(sweep.name for sweep in group.sweeps if sweep.setup == setup)
        device = {"device": group.unit.label} if group.unit and group.unit.label else {}
        note("connected", instruction=setup.instruction, sweep=first, **device)
        self.connected = setup
        return True

    def _measure(self, group: Group, sweep: Acquisition, position: float | None) -> None:
        began = self.controls.prepare(sweep)
        network = self.station.sweep(sweep)
        beside = Beside(sweep.position, position, self.controls.read(sweep), began)
        self._chores.append(partial(self._keep, group, sweep, network, beside))

    def _keep(self, group: Group, sweep: Acquisition, network: Network, beside: Beside) -> None:
        raw = self.progress.folder.sweeps
        if is_retake := sweep.name in raw.taken:
            raw.store_retake(sweep.name, network, beside)
            # Old and new sweeps of one connection are never mixed, should the run stop.
            again = [x for x in group.sweeps if x.setup == sweep.setup and x.name in raw.taken]
            if sweep is again[-1]:
                self.progress.retakes.difference_update(raw.adopt_retakes())
        else:
            raw.store(sweep.name, network, beside)
            self.progress.retakes.discard(sweep.name)
        self._done += 1
        self._notify(SweepTaken(sweep.name, self._done, self._total_told, network, sweep))
        # The last state waits, with its device's verdict, until the controls are off.
        is_last = sweep is group.sweeps[-1] and not self.progress.is_endless
        if group.unit and sweep.of_state is not None and not (is_retake or is_last):
            state = group.unit.in_state(sweep.of_state)
            if not self.progress.to_take(self.progress.own(state)):
                self.settle_state(state)

    @property
    def _total_told(self) -> int:
        """A run with no end is always one sweep from it."""
        return self._done + 1 if self.progress.is_endless else self._total or 0

    def _scan(self) -> None:
        self.connected = None  # whoever reaches for the next device takes the last one off
        self.controls.make_safe()
        serial = self.operator.scan()
        self.progress.end() if serial is None else self.progress.scan(serial)

    def _skip(self, unit: Unit) -> None:
        self.progress.folder.note("skipped", device=unit.label)
        if any(x.serial == unit.serial and self._is_measured(x) for x in self.progress.units):
            self._notify(
                Notice(f"The retest is skipped; the earlier test of '{unit.serial}' counts.")
            )

    def _outlasts(self, unit: Unit, fault: OverloadError) -> bool:
        """Let the operator decide on a device that overloads. Return False if the run stops."""
        self._overloads[unit] += 1
        self.controls.make_safe()
        if not self.operator.present or self._overloads[unit] > _OVERLOAD_PROMPTS:
            return False
        choice, folder = (
            self.operator.handle_overload(str(unit.serial), str(fault)),
            self.progress.folder,
        )
        if choice is Choice.ERROR:
            folder.note("overloaded", device=unit.label, cause=str(fault))
            self.connected = None
        elif choice is Choice.DONE:
            # The operator may have mated it anew, which earlier sweeps of this setup do not share.
            stale = [x.name for x in self.progress.own(unit) if x.setup == self.connected]
            if taken := [name for name in stale if name in folder.sweeps.taken]:
                folder.sweeps.discard(taken)
        return choice is not Choice.STOP

    def _step_back(self) -> None:
        folder = self.progress.folder
        if (label := folder.roster.just_closed) is not None:
            folder.note("reopened", device=label)
            serial = next(unit.serial for unit in self.progress.units if unit.label == label)
            return self._notify(Notice(f"Going back to '{serial}'."))
        if not (names := folder.sweeps.abandon_retakes()):
            names = [sweep.name for sweep in self.progress.last_step(manual=self.station.manual)]
            if names:
                folder.sweeps.discard(names)
        text = f"Repeating {', '.join(names)}." if names else "Nothing to repeat yet."
        return self._notify(Notice(text))

    def _is_measured(self, unit: Unit) -> bool:
        return self.progress.has(self.progress.own(unit))

    def _tell_progress(self) -> None:
        """Tell where the run stands, at first and whenever its count of sweeps has changed."""
        planned = self.progress.planned()
        counts = len(planned) - len(self.progress.to_take(planned)), len(planned)
        if counts != (self._done, self._total):
            self._done, self._total = counts
            self._notify(Started(self.progress.folder.path, self._done, self._total_told))

    def _notify(self, event: Event) -> None:
        self.operator.frontend.notify(event)
