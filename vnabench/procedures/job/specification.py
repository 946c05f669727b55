"""What a result is held to: its processing, limits, metrics and plots, all checked beforehand."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vnabench import formats
from vnabench.analysis.limits import Limit, validate_limits
from vnabench.analysis.metrics import Metric, validate_metrics
from vnabench.analysis.plots import Plot, validate_plots
from vnabench.analysis.quantities import Subject
from vnabench.errors import InputError
from vnabench.findings import Finding
from vnabench.network import Network, Waveguide
from vnabench.network.arrays import Real
from vnabench.network.grid import bands
from vnabench.network.intervals import Ports, entry_name, modes, names_modes, ports_of
from vnabench.procedures.config.document import Document
from vnabench.procedures.config.limits import LimitSpec
from vnabench.procedures.config.metrics import MetricSpec, PlotSpec
from vnabench.procedures.job.schema import Requirements
from vnabench.procedures.plan.inputs import Inputs
from vnabench.procedures.process import Steps, prepare_steps
from vnabench.report.summary import metric_headings, summary_headings
from vnabench.units import format_quantity

_SIGNS = (
    "A loss is negative here: 'upper: -20 dB' for a return loss, 'lower: -1 dB' for an insertion "
    "loss."
)


@dataclass(frozen=True)
class Specification:
    steps: Steps
    limits: Sequence[Limit]
    metrics: Sequence[Metric]
    plots: Sequence[Plot]
    #: The codes of the findings that do not fail a device; None unless the run is strict.
    accepted: Collection[str] | None
    #: Doubts about these settings, which both `check` and every result state.
    cautions: Sequence[Finding]


def build_specification(
    document: Document, keys: Requirements, inputs: Inputs, blank: Network
) -> Specification:
    """Return the specification for results with the grid, ports and references of `blank`."""
    f, line = blank.f, keys.line.build() if keys.line else None
    shape: dict[str, Any] = {"z0": blank.z0, "port_labels": blank.port_labels}
    steps = prepare_steps(keys.process, inputs, f, blank.ports, line, document=document, **shape)
    ports = ports_of(steps.blank)
    limits = _limits(document, keys.limits, inputs, f, ports)
    metrics = _metrics(document, keys.metrics, limits, f, ports)
    plots = _plots(document, keys.plots, f, ports)
    cautions = [] if keys.active else _sign_cautions(limits, metrics)
    if isinstance(line, Waveguide) and (above := f > 2 * line.cutoff).any():
        second = format_quantity(2 * line.cutoff, "frequency", 4)
        text = f"Above {second}, {line} carries a second mode, which no model here includes."
        cautions.append(Finding("second-mode", text, bands(f, above)))
    accepted = keys.accept if keys.strict else None
    return Specification(steps, limits, metrics, plots, accepted, cautions)


def _limits(
    document: Document, specs: Sequence[LimitSpec], inputs: Inputs, f: Real, ports: Ports
) -> list[Limit]:
    """Return the limits, having made sure that each can be judged on a result with these ports."""
    found = []
    for index, spec in enumerate(specs):
        arguments = spec.arguments()
        if spec.reference is not None:
            with document.blaming("limits", index, "reference"):
                network = formats.read(inputs.path(spec.reference))
            arguments["reference"] = network.replace(name=spec.reference)
        with document.blaming("limits", index):
            found.append(Limit(**arguments))
            validate_limits(found[-1:], f, ports)
            _refuse_single_ended(found[-1].of, ports)
    return found


def _metrics(
    document: Document,
    specs: Sequence[MetricSpec],
    limits: Sequence[Limit],
    f: Real,
    ports: Ports,
) -> list[Metric]:
    """Return the metrics, each under a name that no column of the run's tables has."""
    found: list[Metric] = []
    taken = [*summary_headings(limits), *(f"{x.name} margin" for x in limits)]
    for index, spec in enumerate(specs):
        with document.blaming("metrics", index):
            validate_metrics([metric := spec.build()], f, ports)
            _refuse_single_ended(metric.of, ports)
        with document.blaming("metrics", index, "name"):
            if any(metric.name == other.name for other in found):
                raise InputError(f"two metrics are named '{metric.name}'; rename one")
            if clash := next((x for x in metric_headings(metric) if x in taken), None):
                raise InputError(f"the results have another column '{clash}'; rename the metric")
        taken += metric_headings(metric)
        found.append(metric)
    return found


def _plots(document: Document, specs: Sequence[PlotSpec], f: Real, ports: Ports) -> list[Plot]:
    for index, spec in enumerate(specs):
        with document.blaming("plots", index):
            validate_plots([spec.build()], f, ports)
            _refuse_single_ended(spec.build().of, ports)
    return [spec.build() for spec in specs]


def _sign_cautions(limits: Sequence[Limit], metrics: Sequence[Metric]) -> list[Finding]:
    """Doubt the bounds in dB that every passive device passes, or that none can."""
    levels: list[Limit | Metric] = [x for x in limits if x.reference is None]
    levels += [x for x in metrics if x.take in (None, "min", "max", "mean")]
    found = []
    for each in levels:
        if each.quantity != "db":
            continue
        which = f"the {type(each).__name__.lower()} '{each.name}', {each.requirement}. {_SIGNS}"
        if each.lower is not None and np.max(each.lower) > 0:
            found.append(Finding("limit-never-passes", f"No passive device can pass {which}"))
        elif each.lower is None and each.upper is not None and np.min(each.upper) > 0:
            found.append(Finding("limit-always-passes", f"Every passive device passes {which}"))
    return found


def _refuse_single_ended(subject: Subject, ports: Ports) -> None:
    """S21 of a mixed-mode result is not the S21 that was measured."""
    plain = [x for x in (subject.parameter, subject.against) if x and not names_modes(x)]
    if plain and modes(ports):
        example = entry_name(1, 0, ports)
        raise InputError(f"the result is in mixed mode, so it has no {plain[0]}; write {example}")
