"""An N-port from the two-port readings of all its pairs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vnabench.calibration.input_checks import CheckedNoise, Noise, checked_noise
from vnabench.calibration.multiport import diagnosis
from vnabench.calibration.multiport.conditioning import POOR_GAIN, Solution, solved
from vnabench.calibration.multiport.fit import Misfit, adjusted
from vnabench.calibration.multiport.forward_pairs import join_forward_pairs
from vnabench.calibration.multiport.inputs import (
    Loads,
    Pair,
    Setup,
    checked_setup,
    load_reference,
)
from vnabench.calibration.multiport.outliers import odd_connections, refuse_copies
from vnabench.calibration.multiport.readings import Reading, Table, gathered, plain_sweeps, weighed
from vnabench.calibration.multiport.sensitivity import with_uncertainty
from vnabench.calibration.noise import noise_from_residuals, pooled_variance
from vnabench.findings import WithFindings, announce, texts
from vnabench.network.arrays import Complex, Mask, Real, frozen
from vnabench.network.core import Network
from vnabench.network.uncertainty import Uncertain

_GROSS_RESIDUAL = 0.1
_FORGETS = 1e-3


@dataclass(frozen=True, eq=False)
class Assembly(WithFindings):
    """The device, and the load of each port: given, perfect or solved, NaN where undetermined.

    `residual` (F,) is the scatter of the repeated reflections after the correction.
    `conditioning` (F,) is the factor by which errors of the readings grow in the worst entry of S
    or solved load, infinite where one is undetermined. `suspect` is the key of the connection that
    disagrees with the rest, if one stands out.
    """

    network: Network
    terminations: Mapping[int, Network]
    residual: Real
    conditioning: Real
    suspect: Pair | None
    warnings: tuple[str, ...]

    @property
    def flagged(self) -> Mask:
        """The frequencies (F,) at which S is not to be trusted."""
        return self.network.flagged


def assemble(
    pairs: Mapping[Pair, Network],
    terminations: Loads | None = None,
    solve_terminations: bool = False,
    *,
    ports: int | None = None,
    reflections: Mapping[int, Network] | None = None,
    noise: Noise = None,
) -> Assembly:
    """Assemble an N-port from its pairs, and remove the effect of the loads on the idle ports.

    In the reading with key (i, j), port 1 was on device port i and port 2 on j. Each port must
    keep its own load throughout. `terminations` gives loads as reflection coefficients or
    one-ports; ports left out are perfect, or unknown under `solve_terminations`. `reflections`
    are extra one-port readings with all other ports terminated; one of them, or one known load,
    is what a three-port needs to solve the rest. `ports` is the number of ports, by default the
    highest in any key. `noise` is the standard deviation of each part of each reading, or
    "residuals" to estimate it; a reading that carries trace noise keeps its own.
    """
    setup = checked_setup(pairs, terminations, solve_terminations, ports, reflections)
    return assemble_setup(setup, noise)


def assemble_setup(setup: Setup, noise: Noise = None, guess: Complex | None = None) -> Assembly:
    """As `assemble`. A `guess` (F,N) from `loads_of_alike` saves making a first one."""
    setup = replace(setup, pairs=join_forward_pairs(setup.pairs))
    noise_level = checked_noise(noise, setup.f)
    with np.errstate(all="ignore"):
        sweeps, typical = weighed(plain_sweeps(setup), noise_level)
        result = assembled(setup, sweeps, typical, noise_level, guess)
    announce(result.findings)
    return result


def loads_of_alike(first: Setup, second: Setup) -> tuple[list[dict[int, Complex]], Complex | None]:
    """Return only the loads (F,1,1) that `assemble` would, of two setups that hardly differ.

    Their pairs must be whole and without uncertainty. The first shows which loads are undetermined.
    With the loads comes a guess from which a further fit of much the same readings can start.
    """
    found = [{port: load.s for port, load in x.loads.items()} for x in (first, second)]
    if not first.unknown:
        return found, None
    with np.errstate(all="ignore"):
        table, other = (table_of(x, plain_sweeps(x)) for x in (first, second))
        estimate, misfit = adjusted(table, guess := np.full_like(table.loads, np.nan))
        misfit.squares[~table.complete] = np.nan
        solution = solved(table, estimate, _variance(misfit, None))
        # Where errors hardly grow, the fit forgets its start, and the second can have the same.
        guess[~(solution.load_gain.max(axis=1) * misfit.residual < _FORGETS)] = np.nan
        loads = solution.loads
        moved = np.where(np.isnan(loads), loads, adjusted(other, guess.copy("K"))[0].loads)
    for each, values in zip(found, (loads, moved), strict=True):
        each |= {port: values[:, port - 1, None, None] for port in first.unknown}
    return [dict(sorted(each.items())) for each in found], guess


def table_of(setup: Setup, sweeps: Sequence[Reading]) -> Table:
    loads = np.zeros(setup.z0.shape, complex)
    # A two-port's only pair leaves no port idle.
    if len(setup.ports) > 2 or setup.reflections:
        for port, load in setup.loads.items():
            loads[:, port - 1] = load.s[:, 0, 0]
    return gathered(sweeps, loads, np.isin(setup.ports, setup.unknown))


def assembled(
    setup: Setup,
    sweeps: Sequence[Reading],
    typical: Real | None,
    noise: CheckedNoise,
    guess: Complex | None = None,
) -> Assembly:
    """Fit weighed readings, of which a typical one has the variance `typical`. Issues nothing."""
    table = table_of(setup, sweeps)
    estimate, misfit = adjusted(table, guess if guess is None else guess.copy("K"))
    misfit.squares[~table.complete] = np.nan
    variance = _variance(misfit, typical)
    solution = solved(table, estimate, variance)
    inherited = diagnosis.inherited(setup, sweeps)
    reasons = diagnosis.troubles(setup, table, misfit, solution) | inherited
    sound = ~np.any([~table.complete, *inherited.values()], axis=0)
    # One connection has two reflections, and so four real errors.
    harmless = diagnosis.explicable(setup, sweeps, 4)
    odd = odd_connections(sweeps, table, estimate, misfit, sound, harmless)
    refuse_copies(sweeps, odd)
    apart = diagnosis.disagreeing(setup, sweeps, misfit, sound)
    flagged = np.any([apart & (misfit.residual > _GROSS_RESIDUAL), *reasons.values()], axis=0)
    remarks = [*diagnosis.on_loads(setup, table, solution), *reasons]
    remarks += diagnosis.on_agreement(setup, misfit, apart, odd)
    if isinstance(noise, str):
        sigma = noise_from_residuals(misfit.squares, _real_freedom(misfit))
        sweeps = [sweep.with_noise(sigma) for sweep in sweeps]
    sweeps = [sweep.with_root_of_noise() for sweep in sweeps]
    s, loads = with_uncertainty(setup, sweeps, table, estimate, solution, variance)
    gains = [solution.resonance_gain, solution.solving_gain, solution.load_gain.max(axis=1)]
    findings = (*diagnosis.on_readings(sweeps), *remarks)
    return Assembly(
        Network(setup.f, s, setup.z0, waves=setup.waves, flagged=flagged),
        _terminations(setup, loads, solution, sound & misfit.converged),
        frozen(np.where(table.complete, misfit.residual, np.nan)),
        frozen(np.where(np.isnan(solution.s).any(axis=(1, 2)), np.inf, np.max(gains, axis=0))),
        odd[0] if len(odd) == 1 else None,
        texts(findings),
        _findings=findings,
    )


def _real_freedom(misfit: Misfit) -> Real:
    return np.where(misfit.freedom > 0.5, 2 * misfit.freedom, 0)


def _variance(misfit: Misfit, stated: Real | None) -> Real:
    """Return a typical reading's variance (F,): as stated, or as the residuals show if larger."""
    freedom, shown = _real_freedom(misfit), np.zeros(misfit.squares.shape)
    if freedom.any():
        shown = 2 * np.nan_to_num(pooled_variance(misfit.squares, freedom)[0], posinf=0)
    return shown if stated is None else np.maximum(shown, stated)


def _terminations(
    setup: Setup, loads: Uncertain, solution: Solution, sound: Mask
) -> dict[int, Network]:
    def solved_load(port: int) -> Network:
        return Network(
            setup.f,
            loads.mapped(lambda values: values[:, port - 1]),
            load_reference(setup.z0, setup.waves, port),
            waves=setup.waves,
            name=f"load of port {port}",
            flagged=~sound | (solution.load_gain[:, port - 1] > POOR_GAIN),
        )

    return {
        port: setup.loads[port] if port in setup.loads else solved_load(port)
        for port in setup.ports
    }
