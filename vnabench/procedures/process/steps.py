"""What a step is, and a list of them that has been tried before anything is measured."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vnabench.analysis.mixed_mode import is_mixed_mode
from vnabench.errors import InputError
from vnabench.findings import Finding, announce, collected, warn
from vnabench.formats.spec import Spec
from vnabench.network import Line, Network
from vnabench.network.arrays import Mask, Real
from vnabench.network.grid import bands, common_grid, describe_bands
from vnabench.procedures.config.document import Document
from vnabench.procedures.plan.inputs import Inputs

# Every entry of the trial network: nothing that a fixture could cancel by chance.
_TRIAL = 0.0123 + 0.0071j


@dataclass(frozen=True)
class Step:
    description: str
    apply: Callable[[Network], Network]
    #: Whether the points that it flags are spoiled in one entry only.
    flags_one_entry: bool = False


@dataclass(frozen=True, eq=False)
class Context:
    """What a step is prepared for."""

    #: Has the grid, ports, labels and references that the steps before will leave.
    blank: Network
    inputs: Inputs
    line: Line | None
    #: The points that steps before will flag for the sake of one entry.
    partly_flagged: Mask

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

    #: Zeros, with the grid, ports, labels, references and flags that the steps will leave.
    blank: Network
    steps: tuple[Step, ...] = ()
    #: Doubts about the steps' files, which `apply` issues for each network.
    findings: tuple[Finding, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.steps)

    def apply(self, network: Network) -> Network:
        """Return the processed network, and issue the findings."""
        if not self.steps:
            return network
        common_grid({"the network": network.f, "the steps of 'process'": self.blank.f})
        announce(self.findings)
        result = network
        for number, step in enumerate(self.steps, 1):
            before, result = result, step.apply(result)
            _tell_of_losses(before, result, number)
        notes = [f"{label}: {text}" for label, text in self.describe().items()]
        return result.replace(name=network.name, comments=[*network.comments, *notes])

    def describe(self) -> dict[str, str]:
        """Return a sentence for each step, by its label."""
        return {f"Step {number}": step.description for number, step in enumerate(self.steps, 1)}


def prepare_steps(
    specs: Sequence[StepSpec],
    inputs: Inputs,
    f: Real,
    ports: int,
    line: Line | None,
    *,
    z0: ArrayLike = 50,
    port_labels: Sequence[str] | None = None,
    document: Document | None = None,
) -> Steps:
    """Try the steps on a network of this shape. An error names its line of the `document`."""
    trial = Network(f, np.full((f.size, ports, ports), _TRIAL), z0, port_labels=port_labels)
    steps, findings, partly_flagged = [], [], np.zeros(f.size, bool)
    for index, spec in enumerate(specs):
        with nullcontext() if document is None else document.blaming("process", index):
            with collected() as doubts:
                step = spec.prepare(Context(trial, inputs, line, partly_flagged))
            with collected():  # each network raises these again
                before, trial = trial, step.apply(trial)
            if trial.flagged.all():
                raise InputError("this step would leave no frequency that can be trusted")
        if step.flags_one_entry:
            partly_flagged = partly_flagged | (trial.flagged & ~before.flagged)
        steps.append(step)
        findings += doubts
    return Steps(trial.replace(s=np.zeros_like(trial.s)), tuple(steps), tuple(findings))


def _tell_of_losses(before: Network, after: Network, number: int) -> None:
    known, left = (np.isfinite(x.s).sum(axis=(1, 2)) for x in (before, after))
    if (lost := (left < known) & (known < before.ports**2)).any():
        warn(
            "no-answer",
            f"Step {number} of 'process' needs entries of S that were not measured at "
            f"{describe_bands(after.f, lost)}, so others are lost there too.",
            bands(after.f, lost),
        )
