"""What an assembly has to tell its user: its findings."""

from collections.abc import Iterator, Sequence

import numpy as np

from vnabench.calibration.diagnosis import bands_unless_widespread
from vnabench.calibration.multiport.conditioning import POOR_GAIN, Solution
from vnabench.calibration.multiport.fit import Misfit
from vnabench.calibration.multiport.inputs import Pair, Setup, listed, reading_name
from vnabench.calibration.multiport.readings import Reading, Table
from vnabench.calibration.noise import USUAL_AGREEMENT, excess, rare
from vnabench.findings import Code, Finding
from vnabench.network.arrays import Mask, Real
from vnabench.network.grid import bands, describe_bands
from vnabench.network.uncertainty import REPEATABILITY, STATED, TRACE_NOISE, Uncertain

_ROUNDING = 1e-9
_SURE = 4.5


def troubles(setup: Setup, table: Table, misfit: Misfit, solution: Solution) -> dict[Finding, Mask]:
    """Return each reason not to trust S, with the frequencies where it is the first."""
    unseen = ", ".join(map(str, np.flatnonzero(solution.unseen.any(axis=0)) + 1))
    reasons: list[tuple[Code, Mask, str]] = [
        (
            "missing-values",
            ~table.complete,
            "There is no answer at {}: a transmission or a load is NaN there.",
        ),
        (
            "reflection-unseen",
            np.asarray(solution.unseen.any(axis=1)),
            f"No reading gives the reflection of port {unseen} at {{}}.",
        ),
        (
            "loads-ambiguous",
            solution.ambiguous,
            "Two sets of loads fit alike at {}, because neither the device nor the loads have "
            "loss. Give one load, or one reflection with all other ports terminated.",
        ),
        (
            "load-resonance",
            solution.resonance_gain > POOR_GAIN,
            "The device resonates with its loads at {}, which magnifies the errors of the "
            f"readings more than {POOR_GAIN:g} times. Use loads that absorb more.",
        ),
        (
            "entries-undetermined",
            np.isinf(solution.solving_gain),
            "Entries of S that depend on undetermined loads are NaN at {}.",
        ),
        (
            "ill-conditioned",
            solution.solving_gain > POOR_GAIN,
            f"Solving for the loads magnifies the errors in S more than {POOR_GAIN:g} times at "
            "{}. Give one or more of the loads.",
        ),
        (
            "not-converged",
            ~misfit.converged,
            "The fit did not converge at {}: the readings do not belong to one device with these "
            "loads.",
        ),
    ]
    found, explained = {}, np.zeros(setup.f.shape, bool)
    for code, where, sentence in reasons:
        if (new := where & ~explained).any():
            text = sentence.format(describe_bands(setup.f, new))
            found[Finding(code, text, bands(setup.f, new))] = new
            explained |= new
    return found


def inherited(setup: Setup, sweeps: Sequence[Reading]) -> dict[Finding, Mask]:
    """Return the frequencies that were flagged before the assembly, with a finding on them."""
    marks = {reading_name(sweep.key): sweep.flagged for sweep in sweeps}
    marks |= {f"the termination of port {port}": x.flagged for port, x in setup.loads.items()}
    names = [name for name, flagged in marks.items() if flagged.any()]
    if not names:
        return {}
    where = np.any(list(marks.values()), axis=0)
    text = f"The result is flagged at {describe_bands(setup.f, where)}, because of {_some(names)}."
    return {Finding("flagged-input", text, bands(setup.f, where)): where}


def on_loads(setup: Setup, table: Table, solution: Solution) -> Iterator[Finding]:
    undetermined = np.isnan(solution.loads) & (table.complete & ~solution.ambiguous)[:, None]
    if undetermined.any():
        one_short = len(setup.unknown) == len(setup.ports) == 3 and not setup.reflections
        cause = (
            "the pairs of a three-port are one equation short. Give one load, or one reflection "
            "with both other ports terminated"
            if one_short
            else "too little of what they reflect reaches the readings. Measure them on their own"
        )
        yield Finding(
            "loads-undetermined",
            f"The loads are not determined {_where(setup.f, undetermined)}: {cause}.",
            bands(setup.f, np.asarray(undetermined.any(axis=1))),
        )
    poor = np.isfinite(solution.load_gain) & (solution.load_gain > POOR_GAIN)
    if poor.any():
        yield Finding(
            "loads-poorly-determined",
            f"The loads are poorly determined {_where(setup.f, poor)}: their errors are up to "
            f"{solution.load_gain[poor].max():.0f} times those of the readings.",
            bands(setup.f, np.asarray(poor.any(axis=1))),
        )


def on_agreement(
    setup: Setup, misfit: Misfit, apart: Mask, odd: Sequence[Pair]
) -> Iterator[Finding]:
    if len(odd) == 1:
        yield Finding(
            "bad-connection",
            f"Connection {odd[0]} is the odd one out: the other readings agree much better "
            "without it. Check its cables, loads and order of ports, and measure it again.",
        )
    elif odd:
        yield Finding(
            "bad-connection",
            f"One of {listed('connection', odd)} is at fault, and the readings cannot tell which. "
            "Measure them again.",
        )
    if not apart.any():
        return
    advice = "Check the connections, the calibration, and that each port kept its own load"
    if setup.assumed_perfect and len(setup.ports) > 2:
        advice = (
            f"Perfect loads were assumed on {listed('port', setup.assumed_perfect)}; give their "
            "reflections as terminations, or solve for them"
        )
    yield Finding(
        "reflections-disagree",
        f"The repeated reflections disagree by up to {misfit.residual[apart].max():.2g} at "
        f"{describe_bands(setup.f, apart)}. {advice}.",
        bands_unless_widespread(setup.f, apart),
    )


def on_readings(sweeps: Sequence[Reading]) -> Iterator[Finding]:
    pairs = [sweep for sweep in sweeps if len(sweep.key) == 2]
    one_way = [
        sweep.key
        for sweep in pairs
        if sweep.data.value[:, :, 0].all() and not sweep.data.value[:, :, 1].any()
    ]
    if one_way:
        yield Finding(
            "one-path-readings",
            f"S12 and S22 are zero throughout in {listed('pair', one_way)}, as from a one-path "
            "analyser. Give the sweep of each turned round too, as the opposite pair.",
        )
    bare = [reading_name(sweep.key) for sweep in sweeps if not sweep.data.known]
    if 0 < len(bare) < len(sweeps):
        yield Finding(
            "uncertainty-left-out",
            f"The covariance leaves out {_some(bare)}, whose uncertainty is not known.",
        )


def _some(names: Sequence[str]) -> str:
    return names[0] + f" and {len(names) - 1} more of the inputs" * (len(names) > 1)


def _where(f: Real, chosen: Mask) -> str:
    ports = listed("port", np.flatnonzero(chosen.any(axis=0)) + 1)
    return f"on {ports} at {describe_bands(f, np.asarray(chosen.any(axis=1)))}"


def explicable(setup: Setup, sweeps: Sequence[Reading], freedom: float) -> Real:
    """Return a typical reading's variance (F,); up to twice that need not worry anyone.

    Errors other than noise take one value for a whole sweep, so more frequencies do not average
    them: they count with what their `freedom` real variables rarely exceed.
    """
    margin = max(rare(freedom) / 2, 1)

    def allowed(quantity: Uncertain) -> Real:
        parts = (
            (x[:, 0, 0, 0, 0] + x[:, 0, 0, 1, 1]) * (1 if kind == TRACE_NOISE else margin)
            for kind, x in quantity.budget.items()
        )
        return sum(parts, np.zeros(setup.f.shape))

    expected = usual = np.full(setup.f.shape, USUAL_AGREEMENT**2 / 2)
    if all(sweep.data.known for sweep in sweeps):
        expected = np.mean([allowed(x.data) / x.variance[:, 0, 0] for x in sweeps], axis=0)
        if not _has_own_errors(sweeps[0]):
            expected = np.fmax(expected, usual)
    return sum((allowed(x.uncertain) / len(setup.ports) for x in setup.loads.values()), expected)


def _has_own_errors(sweep: Reading) -> bool:
    """Whether a reading says how it may differ from another. A fit's noise ignores connections."""
    kinds = set(sweep.data.budget)
    return bool(kinds & {REPEATABILITY, STATED}) or (TRACE_NOISE in kinds and not sweep.tied)


def disagreeing(setup: Setup, sweeps: Sequence[Reading], misfit: Misfit, trusted: Mask) -> Mask:
    """Find residuals beyond the stated uncertainties, or else beyond what is usual."""
    trusted = trusted & (misfit.freedom > 0.5) & np.isfinite(misfit.squares)
    if not trusted.any():
        return trusted
    expected = explicable(setup, sweeps, 2 * float(np.median(misfit.freedom[trusted])))
    ratio = misfit.residual**2 / np.maximum(expected, _ROUNDING**2)
    apart: Mask = trusted & (ratio > 2)
    if not apart.any():
        return apart
    overall, freedom = float(ratio[trusted].mean()), 2 * misfit.freedom
    if overall > 2 and excess(overall, freedom[trusted].sum()) > _SURE:
        return apart
    return apart & (excess(ratio / 2, freedom) > _SURE)
