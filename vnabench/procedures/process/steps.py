"""What a step is, and a list of them that has been tried before anything is measured."""

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace

import numpy as np

from vnabench.analysis.mixed_mode import is_mixed_mode
from vnabench.errors import InputError
from vnabench.findings import Finding, announce, collected, warn
from vnabench.formats.spec import Spec
from vnabench.network import Line, Network
from vnabench.network.grid import bands, common_grid, describe_bands
from vnabench.procedures.config.document import Document
from vnabench.procedures.plan.inputs import Inputs
from vnabench.procedures.process.processed import Processed, Step, name_unmeasured, unmeasured

# Every entry of the trial network: nothing that a fixture could cancel by chance.
_TRIAL = 0.0123 + 0.0071j


@dataclass(frozen=True, eq=False)
class Context:
    """What a step is prepared for."""

    #: Has the grid, ports, labels and references that the steps before will leave.
    blank: Network
    inputs: Inputs
    line: Line | None

    def refuse_mixed_mode(self, step: str) -> None:
        if is_mixed_mode(self.blank):
            raise InputError(f"'{step}' acts on single-ended ports; put it before 'mixed_mode'")


class StepSpec(Spec):
    """One step of `process`."""

    def prepare(self, context: Context) -> Step:
        """Read the step's files, and refuse what cannot be done."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Steps:
    """The steps in order. It is false if there are none."""

    #: Has the grid, ports, labels, references, flags and missing entries that the steps will leave.
    trial: Processed
    steps: tuple[Step, ...] = ()
    #: Doubts about the steps' files, which `apply` issues for each network.
    findings: tuple[Finding, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.steps)

    @property
    def blank(self) -> Network:
        return self.trial.network

    def apply(self, network: Network) -> Network:
        return self.process(network).network

    def process(self, network: Network) -> Processed:
        """Take a network through the steps, and issue the findings."""
        result = Processed.of(network)
        if not self.steps:
            return result
        common_grid({"the network": network.f, "the steps of 'process'": self.blank.f})
        announce(self.findings)
        for number, step in enumerate(self.steps, 1):
            before, result = result, result.after(step)
            _tell_of_losses(before.network, result.network, number)
        notes = [f"{label}: {text}" for label, text in self.describe().items()]
        named = result.network.replace(name=network.name, comments=[*network.comments, *notes])
        return replace(result, network=named)

    def describe(self) -> dict[str, str]:
        """Return a sentence for each step, by its label."""
        return {f"Step {number}": step.description for number, step in enumerate(self.steps, 1)}


def prepare_steps(
    specs: Sequence[StepSpec],
    inputs: Inputs,
    blank: Network,
    line: Line | None,
    document: Document | None = None,
) -> Steps:
    """Try the steps on a network shaped like `blank`. An error names its line of the `document`."""
    s = np.broadcast_to(np.where(unmeasured(blank), np.nan, _TRIAL), blank.s.shape)
    trial = Processed.of(Network(blank.f, s, blank.z0, port_labels=blank.port_labels))
    steps, findings = [], []
    for index, spec in enumerate(specs):
        with nullcontext() if document is None else document.blaming("process", index):
            with collected() as doubts:
                step = spec.prepare(Context(trial.network, inputs, line))
            if step.gated is not None and unmeasured(trial.network)[step.gated]:
                raise InputError(f"there is nothing to gate: {name_unmeasured(trial.network)}")
            with collected():  # each network raises these again
                before, trial = trial.network, trial.after(step)
            if unmeasured(before).any() and not np.isfinite(trial.network.s).any():
                raise InputError(f"this step needs the whole matrix, and {name_unmeasured(before)}")
            if trial.network.flagged.all():
                raise InputError("this step would leave no frequency that can be trusted")
        steps.append(step)
        findings += doubts
    return Steps(trial, tuple(steps), tuple(findings))


def _tell_of_losses(before: Network, after: Network, number: int) -> None:
    known, left = (np.isfinite(x.s).sum(axis=(1, 2)) for x in (before, after))
    if (lost := (left < known) & (known < before.ports**2)).any():
        warn(
            "no-answer",
            f"Step {number} of 'process' needs entries of S that were not measured at "
            f"{describe_bands(after.f, lost)}, so others are lost there too.",
            bands(after.f, lost),
        )
