"""Calibrations with a thru of known S parameters: SOLT for two or more ports, and one-path."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from vnabench.calibration.base import Calibration, announced
from vnabench.calibration.diagnosis import Diagnosis
from vnabench.calibration.error_models import (
    ONE_PATH,
    TWELVE_TERM,
    forward_only,
    full_model,
    matrix,
    reflection,
)
from vnabench.calibration.input_checks import (
    Definition,
    Noise,
    checked_definition,
    checked_reading,
    forward_half,
    refuse_one_way,
    refuse_repeated,
    shared_grid,
    with_noise,
)
from vnabench.calibration.methods.closure import Pair, check_load_match, check_thru, own_product
from vnabench.calibration.methods.ports import Ports
from vnabench.calibration.methods.turning import reads_alike
from vnabench.errors import InputError
from vnabench.findings import warn
from vnabench.network.arrays import Complex
from vnabench.network.core import Network
from vnabench.network.grid import common_grid
from vnabench.network.pointwise import pointwise
from vnabench.network.selection import select_ports
from vnabench.network.uncertainty import Uncertain

_PARTIAL = (
    "Partial correction: without a sweep of the device turned round, S11 and S21 keep the error "
    "of the load match, and S12 and S22 are not known."
)
_NOT_TURNED = (
    "The two sweeps agree to within their noise, so the device seems not to have been turned "
    "round, and S22 and S12 only repeat S11 and S21. If it does read alike both ways, declare it "
    "'symmetric'."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OnePathCalibration(Calibration):
    """The calibration of an analyser that drives port 1 only."""

    def correct(
        self,
        forward: Network,
        reverse: Network | None = None,
        *,
        interpolate: bool = False,
        reverse_path: "OnePathCalibration | None" = None,
        symmetric: bool = False,
    ) -> Network:
        """Return the device from its sweep and that of it turned round; S12 and S22 are not read.

        Without `reverse` the correction is partial, and S12 and S22 are NaN. Where a switch turns
        the device round, `reverse_path` is the calibration of that other path. Two sweeps
        that agree to within noise get a finding, unless the device is declared `symmetric`,
        as it is by passing one object as both.
        """
        sweeps = [forward_half(checked_reading(forward, "the forward sweep", 2))]
        if reverse is None:
            partial = self._corrected(sweeps, forward_only, interpolate)
            warn("partial-correction", _PARTIAL)
            return partial.replace(name=forward.name, comments=_PARTIAL)
        sweeps.append(forward_half(checked_reading(reverse, "the reverse sweep", 2)))
        shared_grid(sweeps)
        whole = self if reverse_path is None else self._joined(reverse_path)

        def remove(terms: Complex, there: Complex, back: Complex) -> Complex:
            both = matrix(there[:, 0, 0], back[:, 1, 0], there[:, 1, 0], back[:, 0, 0])
            return whole._model.remove(terms, both)

        device = whole._corrected(sweeps, remove, interpolate).replace(name=forward.name)
        if not symmetric and reverse is not forward and reverse_path is None:
            noise = None if self.noise is None else np.interp(device.f, self.f, self.noise)
            if reads_alike(device, [with_noise(sweep, noise) for sweep in sweeps]):
                warn("not-turned", _NOT_TURNED)
        return device

    def _joined(self, reverse: "OnePathCalibration") -> Calibration:
        """Return the twelve terms of which each path has six."""
        common_grid({"the forward path": self.f, "the reverse path": reverse.f})
        errors = pointwise(lambda *halves: np.hstack(halves), [self._errors, reverse._errors])
        flagged = self.flagged | reverse.flagged
        return replace(self, flagged=flagged, _model=TWELVE_TERM, _errors=errors)


def solt(
    port1: Calibration,
    port2: Calibration,
    thru: Network,
    *,
    thru_ideal: Definition | None = None,
    isolation: Network | None = None,
    noise: Noise = None,
) -> Calibration:
    """Solve the twelve error terms from two one-port calibrations and the raw sweep of a thru.

    `thru_ideal` defines the thru, which is otherwise flush. `isolation` is a raw sweep with both
    ports terminated. The sweeps keep their switch terms: this model takes them in.
    """
    thrus = {(1, 2): checked_reading(thru, "the thru", 2)}
    return _full("solt", {1: port1, 2: port2}, thrus, {(1, 2): thru_ideal}, isolation, noise)


def multiport_solt(
    ports: Mapping[int, Calibration],
    thrus: Mapping[Pair, Network],
    *,
    thru_ideal: Definition | Mapping[Pair, Definition] | None = None,
    isolation: Network | None = None,
    noise: Noise = None,
) -> Calibration:
    """Calibrate an N-port analyser from a one-port calibration of each port, and thrus.

    The thrus must link every port to the rest, as those from port 1 to each other port do. A thru
    `(i, j)` is a two-port sweep with its port 1 on analyser port i, or a whole N-port sweep.
    `thru_ideal` is one definition for all, or one for each pair.
    """
    numbers = range(1, len(ports) + 1) if isinstance(ports, Mapping) else range(0)
    if len(numbers) < 2 or set(ports) != set(numbers):
        raise InputError("ports must map each of the numbers 1 to N to its one-port calibration")
    sweeps = _checked_thrus(thrus, len(numbers))
    ideals = thru_ideal if isinstance(thru_ideal, Mapping) else dict.fromkeys(sweeps, thru_ideal)
    if odd := set(ideals) ^ set(sweeps):
        raise InputError(f"thrus and thru_ideal must name the same pairs; one lacks {odd.pop()}")
    return _full("multiport-solt", {n: ports[n] for n in numbers}, sweeps, ideals, isolation, noise)


def one_path(
    port1: Calibration,
    thru: Network,
    *,
    thru_ideal: Definition | None = None,
    isolation: Network | None = None,
    noise: Noise = None,
) -> OnePathCalibration:
    """Calibrate an analyser that measures only S11 and S21, from its port 1 and a thru."""
    sweeps = [forward_half(checked_reading(thru, "the thru", 2))]
    if isolation is not None:
        sweeps.append(forward_half(checked_reading(isolation, "the isolation", 2)))
    refuse_repeated(sweeps)
    port = Ports({1: port1}, sweeps, noise)
    z0 = port.z0.repeat(2, axis=1)
    ideal = _thru_definition(thru_ideal, sweeps[0], z0, port.diagnosis)

    def solve(errors: Complex, defined: Complex, raw: Complex, *leaks: Complex) -> Complex:
        leak = leaks[0][:, 1, 0] if leaks else np.zeros(len(raw), complex)
        return np.stack([*errors.T, *_across(errors.T, raw, defined, leak)]).T

    inputs = [*port.errors, ideal.uncertain, *(with_noise(x, port.noise) for x in sweeps)]
    with np.errstate(all="ignore"):
        errors = pointwise(solve, inputs)
        sample = port.diagnosis.sample(np.isfinite(errors.value[:, 3]))
        check_load_match(port.diagnosis, sweeps[0].name, errors.value[sample, 3])
    errors.value = port.diagnosis.settled(errors.value)
    calibration = OnePathCalibration(
        method="one-path", z0=z0, _model=ONE_PATH, _errors=errors, **port.fields()
    )
    return announced(calibration, port.inherited)


def completed(
    ports: Sequence[Complex], paths: Mapping[Pair, Sequence[Complex]], leaks: Complex
) -> Complex:
    """Return the (F, T) terms of the full model.

    `paths[j, i]` starts with the load match and the transmission tracking from port j to port i.
    Pairs that it lacks follow from the others, since a tracking is the product of the driving
    port's source path and the idle port's receiver path.
    """
    numbers, known = range(1, len(ports) + 1), dict(paths)
    for via in numbers:
        for j, i in permutations(numbers, 2):
            if (j, i) not in known and (j, via) in known and (via, i) in known:
                own = own_product(ports[via - 1], known[j, via][0])
                load = np.mean([path[0] for (_, to), path in paths.items() if to == i], axis=0)
                known[j, i] = [load, known[j, via][1] * known[via, i][1] / own]
    terms: list[Complex] = []
    for j in numbers:
        terms += list(ports[j - 1])
        terms += [x for i in numbers if i != j for x in (*known[j, i][:2], leaks[:, i - 1, j - 1])]
    return np.stack(terms).T


def _across(port: Complex, raw: Complex, defined: Complex, leak: Complex) -> list[Complex]:
    """Load match, transmission tracking and isolation, with the thru's port 1 driven."""
    (s11, s12), (s21, s22) = defined.transpose(1, 2, 0)
    seen = reflection(port, raw[:, 0, 0])
    beyond = seen - s11
    load = beyond / (s22 * beyond + s12 * s21)
    echoes = (1 - load * s22) * (1 - port[1] * seen)
    return [load, (raw[:, 1, 0] - leak) * echoes / s21, leak]


def _full(
    method: str,
    given: Mapping[int, object],
    thrus: Mapping[Pair, Network],
    ideals: Mapping[Pair, Definition | None],
    isolation: Network | None,
    noise: Noise,
) -> Calibration:
    count, sweeps = len(given), list(thrus.values())
    if isolation is not None:
        sweeps.append(checked_reading(isolation, "the isolation", count))
    refuse_repeated(sweeps)
    ports = Ports(given, sweeps, noise)
    definitions = [
        _thru_definition(ideals[i, j], thru, ports.z0[:, [i - 1, j - 1]], ports.diagnosis)
        for (i, j), thru in thrus.items()
    ]
    for thru, definition in zip(thrus.values(), definitions, strict=True):
        refuse_one_way(thru, definition)

    def solve(*values: Complex) -> Complex:
        errors = [np.ascontiguousarray(port.T) for port in values[:count]]
        defined, raw = values[count : count + len(thrus)], values[count + len(thrus) :]
        leaks = np.broadcast_to(0j if isolation is None else raw[-1], (len(raw[0]), count, count))
        paths = {}
        for (i, j), s, m in zip(thrus, defined, raw, strict=False):
            paths[i, j] = _across(errors[i - 1], m, s, leaks[:, j - 1, i - 1])
            turned = m[:, ::-1, ::-1], s[:, ::-1, ::-1]
            paths[j, i] = _across(errors[j - 1], *turned, leaks[:, i - 1, j - 1])
        return completed(errors, paths, leaks)

    inputs: list[Uncertain] = [*ports.errors, *(x.uncertain for x in definitions)]
    with np.errstate(all="ignore"):
        errors = pointwise(solve, inputs + [with_noise(x, ports.noise) for x in sweeps])
        for pair, thru in thrus.items():
            check_thru(ports.diagnosis, thru.name, errors, pair)
    errors.value = ports.diagnosis.settled(errors.value)
    calibration = Calibration(
        method=method, z0=ports.z0, _model=full_model(count), _errors=errors, **ports.fields()
    )
    return announced(calibration, ports.inherited)


def _checked_thrus(thrus: object, count: int) -> dict[Pair, Network]:
    if not isinstance(thrus, Mapping):
        raise InputError("thrus must map pairs of ports, such as (1, 2), to raw sweeps")
    pairs, sweeps = set(permutations(range(1, count + 1), 2)), {}
    for pair, raw in thrus.items():
        if pair not in pairs:
            raise InputError(f"the thru {pair} must name two different ports from 1 to {count}")
        i, j = map(int, pair)
        if (j, i) in sweeps:
            raise InputError(f"the thru between ports {j} and {i} is given twice")
        if count > 2 and isinstance(raw, Network) and raw.ports == count:
            raw = select_ports(raw, (i, j))
        sweeps[i, j] = checked_reading(raw, f"the thru from port {i} to port {j}", 2)
    linked = {1}
    for _ in range(count):
        linked.update(*(pair for pair in sweeps if linked & set(pair)))
    if lost := set(range(1, count + 1)) - linked:
        raise InputError(f"no thru links port {min(lost)} to port 1; add the thru (1, {min(lost)})")
    return sweeps


def _thru_definition(ideal: object, thru: Network, z0: Complex, diagnosis: Diagnosis) -> Network:
    defined = checked_definition(1 if ideal is None else ideal, f"the ideal of {thru.name}", thru)
    needed = defined.z0 if isinstance(ideal, Network) else z0[:, ::-1]
    if not np.array_equal(needed, z0) and np.abs(needed / z0 - 1).max() > 1e-9:
        raise InputError(
            f"{defined.name} and the calibrations of its ports have different reference "
            "impedances; define the thru at those of the ports"
        )
    if not (defined.s[:, 0, 1] * defined.s[:, 1, 0]).any():
        raise InputError(f"{defined.name} must transmit both ways")
    diagnosis.check_inputs(defined)
    return defined
