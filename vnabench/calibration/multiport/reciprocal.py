"""A reciprocal N-port from sliding-short fits of its pairs, taken on one analyser port."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vnabench.calibration.input_checks import Noise, checked_noise, optional_line
from vnabench.calibration.multiport.assembly import Assembly, assembled, table_of
from vnabench.calibration.multiport.equations import Estimate
from vnabench.calibration.multiport.fit import adjusted
from vnabench.calibration.multiport.inputs import (
    Loads,
    Pair,
    Setup,
    checked_pair,
    checked_setup,
    listed,
)
from vnabench.calibration.multiport.readings import BLIND, Reading, weighed
from vnabench.calibration.multiport.signs import PathSigns, excess_gain, path_signs
from vnabench.calibration.multiport.signs_by_band import stretch_signs
from vnabench.calibration.numerics.least_squares import power
from vnabench.calibration.numerics.sampling import thinned
from vnabench.calibration.sign.choice import SignChoice, settle_sign
from vnabench.errors import InputError
from vnabench.findings import Finding, announce, texts
from vnabench.network.arrays import Complex, Mask, Real
from vnabench.network.core import Network
from vnabench.network.grid import bands, describe_bands
from vnabench.network.lines import Line

_SAMPLES = 12
# A pair that transmits less than this may be isolated, and a fit's S22 above this is noise.
_WEAK, _WILD = 0.2, 1.5
# With no noise stated, residuals stand for it up to this size; larger ones are not noise.
_MOST_NOISE = 1e-3
# More gain than noise on an isolated pair or loads taken as perfect can explain.
_NOT_PASSIVE = 0.15


@dataclass(frozen=True, eq=False)
class ReciprocalAssembly(Assembly):
    """An assembly that says how far its signs are known.

    `device_settled`: no open sign changes the device, though one may move a port's reference plane
    by half a wavelength. `sign_settled`: the planes are settled too. `sign_assumed`: some of
    that rests on a delay, or on the phase at cutoff.
    """

    device_settled: bool
    sign_settled: bool
    sign_assumed: bool = False


def assemble_reciprocal(
    pairs: Mapping[Pair, Network],
    terminations: Loads | None = None,
    solve_terminations: bool = False,
    *,
    delays: Mapping[Pair, float] | None = None,
    line: Line | None = None,
    noise: Noise = None,
    inverting: Collection[Pair] = (),
    ports: int | None = None,
    reflections: Mapping[int, Network] | None = None,
) -> ReciprocalAssembly:
    """Assemble a reciprocal N-port from two-ports whose S21 are known only up to their signs.

    In the pair with key (i, j), the analyser was on port i and the short on j. `delays` gives
    pairs their rough one-way delay in seconds, in `line`, and `inverting` lists those whose path
    adds 180 degrees to that. `noise` is that of each part of a pair's S11; the other entries'
    follow from the pair's transmission. All else is as in `assemble`.
    """
    setup = checked_setup(pairs, terminations, solve_terminations, ports, reflections)
    level = checked_noise(noise, setup.f)
    with np.errstate(all="ignore"):
        roots = _roots(setup, delays, inverting, optional_line(line))
        sweeps = [_sliding_sweep(key, net) for key, net in setup.pairs.items()]
        sweeps += [
            Reading((port,), net.uncertain, np.ones(net.s.shape), net.flagged)
            for port, net in setup.reflections.items()
        ]
        sweeps, typical = weighed(sweeps, level)
        sweeps = [_aligned(x, {path: c.transmission for path, c in roots.items()}) for x in sweeps]
        targets, main, doubts = _settled(setup, sweeps, typical, roots)
        result = assembled(setup, [_aligned(x, targets) for x in sweeps], typical, level)
    active = excess_gain(result.network.s) > _NOT_PASSIVE
    remarks = [*_on_signs(setup.f, main, doubts, targets, active)]
    device_settled = not doubts and not active.any()
    findings = (*result.findings, *remarks)
    result = replace(
        result,
        network=result.network.replace(flagged=result.flagged | active),
        warnings=texts(findings),
        _findings=findings,
    )
    announce(findings)
    assumed = not remarks and any(root.assumed for root in roots.values())
    return ReciprocalAssembly(
        **vars(result),
        device_settled=device_settled,
        sign_settled=not remarks,
        sign_assumed=assumed,
    )


def _path(key: tuple[int, ...]) -> Pair:
    """Return a pair's ports in rising order, counted from 0."""
    return min(key) - 1, max(key) - 1


def _named(paths: Collection[Pair]) -> str:
    return listed("pair", [(i + 1, j + 1) for i, j in sorted(paths)])


def _paths_of(keys: object, setup: Setup, what: str) -> list[Pair]:
    if not isinstance(keys, Collection):
        raise InputError(f"give {what} by pairs of ports, as in (1, 2)")
    pairs = [checked_pair(key) for key in keys]
    if beyond := [key for key in pairs if max(key) not in setup.ports]:
        raise InputError(f"{what} name pair {beyond[0]}; the ports are 1 to {len(setup.ports)}")
    return [_path(key) for key in pairs]


def _roots(
    setup: Setup,
    delays: Mapping[Pair, float] | None,
    inverting: Collection[Pair],
    line: Line | None,
) -> dict[Pair, SignChoice]:
    """Give each pair a root that is continuous, with the sign that its own phase suggests."""
    if not isinstance(delays := {} if delays is None else delays, Mapping):
        raise InputError("give the delays by pair, as in {(1, 2): 100e-12}")
    delay_of = dict(zip(_paths_of(delays, setup, "the delays"), delays.values(), strict=True))
    inverted, roots = _paths_of(inverting, setup, "the inverting paths"), {}
    for path in sorted({_path(key) for key in setup.pairs}):
        readings = [net.s for key, net in setup.pairs.items() if _path(key) == path]
        s = np.where(np.isfinite(readings[0][:, 1:, :1]), readings[0], readings[-1])
        root = settle_sign(setup.f, s[:, 1, 0] * s[:, 0, 1], delay_of.get(path), line)
        reverse = path in inverted
        if path not in delay_of and not reverse and not root.settled:
            # Nothing is known, so the caller's own choice stands.
            reverse = bool(np.nansum(s[:, 1, 0] * root.transmission.conj()).real < 0)
        roots[path] = replace(root, transmission=-root.transmission) if reverse else root
    return roots


def _sliding_sweep(key: Pair, net: Network) -> Reading:
    """Weigh a fit's entries: it finds S11 and S21 squared, and sees S22 only through the latter."""
    product = np.abs(net.s[:, 1, 0] * net.s[:, 0, 1])
    if (np.abs(net.s[:, 1, 0] ** 2 - net.s[:, 0, 1] ** 2) > 1e-6).any():
        raise InputError(
            f"pair {key} has S12 unlike S21, so it is not a sliding-short fit; use assemble"
        )
    variance = np.ones(net.s.shape)
    variance[:, 0, 1] = variance[:, 1, 0] = 0.5 / np.fmax(product, 1e-6)
    variance[:, 1, 1] = np.fmin(1 / product**2, BLIND)
    unseen = np.zeros(net.s.shape, bool)
    unseen[:, 1, 1] = (np.abs(net.s[:, 1, 1]) > _WILD) | (variance[:, 1, 1] == BLIND)
    data = net.uncertain.mapped(lambda s, gone: np.where(gone, np.nan, s), unseen)
    # A weak pair is flagged for its S22, which the weights allow for.
    return Reading(key, data, variance, net.flagged & ~(product < _WEAK**2), tied=True)


def _aligned(sweep: Reading, targets: Mapping[Pair, Complex]) -> Reading:
    """Give a pair's transmissions the signs that bring them nearest to its target."""
    if not sweep.tied:
        return sweep
    opposed = (sweep.data.value * targets[_path(sweep.key)].conj()[:, None, None]).real < 0
    signs = np.where(opposed & ~np.eye(2, dtype=bool), np.int8(-1), np.int8(1))
    if not (signs < 0).any():
        return sweep
    data = sweep.data.mapped(np.multiply, signs)
    data.budget = sweep.data.budget  # which no sign changes
    return replace(sweep, data=data)


def _settled(
    setup: Setup, sweeps: Sequence[Reading], typical: Real | None, roots: Mapping[Pair, SignChoice]
) -> tuple[dict[Pair, Complex], PathSigns, dict[Pair, Mask]]:
    """Return each pair's S21, the main paths' verdict, and where a sign that matters stays open."""
    table = table_of(setup, sweeps)
    estimate, misfit = adjusted(table)
    usable = table.complete & np.isfinite(misfit.squares)
    if not usable.any():
        raise InputError("at every frequency some pair's transmission or some load is NaN")
    scatter = np.minimum(misfit.residual, _MOST_NOISE) if typical is None else np.sqrt(typical)
    noise = max(4 * float(np.median(scatter[usable])), 1e-12)
    leaking, silent = _isolated(estimate.at(usable), roots, noise)
    isolated = leaking + silent
    paths = [path for path in roots if path not in isolated]
    settled = [path for path in paths if roots[path].settled or not roots[path].open[usable].all()]
    loose = {path: roots[path].open for path in settled if roots[path].open.any()}
    followed = usable & ~np.any([~usable, *loose.values()], axis=0)
    rows = thinned(np.flatnonzero(followed if followed.any() else usable), _SAMPLES)
    main = path_signs(estimate.at(rows), paths, settled, leaking)
    loose |= dict.fromkeys(isolated, usable)
    signs, doubts = stretch_signs(estimate, main.signs, loose, isolated, noise)
    doubts |= dict.fromkeys(main.open_paths, usable)
    targets = {path: root.transmission * signs[:, *path] for path, root in roots.items()}
    return targets, main, {path: where for path, where in doubts.items() if where.any()}


def _isolated(
    estimate: Estimate, paths: Collection[Pair], noise: float
) -> tuple[list[Pair], list[Pair]]:
    """Find the pairs that transmit no more than the loads could leak, and those lost in noise."""
    size = np.abs(estimate.transmission)
    leakage = np.median(size * np.abs(estimate.loads)[:, None, :] @ size, axis=0)
    usual = np.median(size, axis=0)
    silent = np.quantile(power(size), 0.9, axis=0) < noise
    leaking = (usual < 2 * leakage) & (np.quantile(size, 0.9, axis=0) < _WEAK) & ~silent
    return [path for path in paths if leaking[path]], [path for path in paths if silent[path]]


def _on_signs(
    f: Real,
    main: PathSigns,
    doubts: Mapping[Pair, Mask],
    targets: Mapping[Pair, Complex],
    active: Mask,
) -> Iterator[Finding]:
    if doubts:
        size = 2 * max(np.nanmax(np.abs(targets[path][where])) for path, where in doubts.items())
        doubted = np.any(list(doubts.values()), axis=0)
        span = describe_bands(f, doubted)
        advice = " Give every pair's delay." * bool(main.open_paths)
        yield Finding(
            "sign-open",
            f"The sign of S21 is open for {_named(doubts)} at {span}. The other sign is another "
            f"device, whose S differs by up to about {size:.2g}.{advice}",
            bands(f, doubted),
        )
    if main.overruled:
        yield Finding(
            "sign-overruled",
            f"The sign of {_named(main.overruled)} was reversed against its delay, as the "
            "device's passivity or isolation demands. Another path of the same loop may be the one "
            "that inverts, which would move reference planes by half a wavelength; say which paths "
            "are inverting.",
        )
    elif main.open_ports:
        ports = listed("port", [port + 1 for port in main.open_ports])
        yield Finding(
            "plane-sign-open",
            f"The transmissions of {ports} may all be 180 deg out, as if the reference plane were "
            "half a wavelength away; that leaves magnitudes and reflections as they are. Give the "
            "pairs' delays, to within a quarter of a period.",
        )
    if active.any():
        yield Finding(
            "not-passive",
            f"The result is not passive at {describe_bands(f, active)}: a sign, a load or a "
            "reading is wrong there.",
            bands(f, active),
        )
