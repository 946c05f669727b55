"""The `Network`: an immutable S matrix over frequency."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import ArrayLike

from vnabench.errors import InputError, suggestion
from vnabench.network import interchange, parameters
from vnabench.network.arrays import Complex, Mask, Real, complex_array, frozen, per_frequency
from vnabench.network.grid import checked_grid, describe_grid
from vnabench.network.parameters import WAVES, Waves
from vnabench.network.uncertainty import TRACE_NOISE, Uncertain, from_covariance, propagate

if TYPE_CHECKING:
    import pandas as pd

# The grids in use, by their ids and by their sizes and ends.
_GRIDS: WeakValueDictionary[object, Real] = WeakValueDictionary()


@dataclass(frozen=True, eq=False)
class NoiseParameters:
    """A two-port's noise, on a grid of its own. `gamma_opt` is (Z - Z0)/(Z + Z0) at port 1."""

    f: Real
    nf_min_db: Real
    gamma_opt: Complex
    rn: Real  # ohms

    def __post_init__(self) -> None:
        grid = frozen(checked_grid(self.f))
        for name in ("nf_min_db", "gamma_opt", "rn"):
            values = per_frequency(getattr(self, name), grid, name).copy()
            vars(self)[name] = frozen(values if name == "gamma_opt" else values.real.copy())
        vars(self)["f"] = grid


def _constructor(kind: str) -> Any:
    def build(
        cls: type["Network"],
        /,
        f: ArrayLike,
        matrix: ArrayLike | None = None,
        z0: ArrayLike = 50,
        *,
        normalized: bool = False,
        **options: Any,
    ) -> "Network":
        # The matrix may also be given under its own letter, as in from_z(f, z=...).
        given = cls(f, options.pop(kind, matrix), z0, **options)

        def to_s(values: Complex) -> Complex:
            return parameters.to_s(
                kind, given.f, values, given.z0, given.waves, normalized=normalized
            )

        return given.replace(s=propagate(to_s, [given.uncertain]))

    build.__doc__ = f"Make a network from its {kind.upper()} matrix."
    return classmethod(build)


def _converted(kind: str) -> Callable[["Network"], Complex]:
    def matrix(self: "Network") -> Complex:
        return self.matrix(kind)

    matrix.__doc__ = f"The {kind.upper()} matrix; an error where it does not exist."
    return matrix


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Network:
    """S parameters `s` (F,N,N) at frequencies `f` (F,) in Hz, and references `z0` (F,N) in ohms.

    NaN in `s` means that there is no answer at that frequency, and `flagged` marks frequencies
    whose answer is not to be trusted. `waves` matters only at complex references.
    """

    f: Real
    uncertain: Uncertain
    z0: Complex
    waves: Waves
    name: str
    comments: tuple[str, ...]
    port_labels: tuple[str, ...] | None
    noise: NoiseParameters | None
    flagged: Mask

    def __init__(
        self,
        f: ArrayLike,
        s: ArrayLike | Uncertain,
        z0: ArrayLike = 50,
        *,
        waves: Waves = "power",
        name: str = "",
        comments: str | Iterable[str] = (),
        port_labels: Iterable[str] | None = None,
        noise: NoiseParameters | None = None,
        flagged: ArrayLike | None = None,
        covariance: ArrayLike | None = None,
    ) -> None:
        grid = _own_grid(f)
        uncertain = _checked_s(s, grid.size, covariance)
        ports = uncertain.value.shape[-1]
        comments = comments.splitlines() if isinstance(comments, str) else comments
        labels = None if port_labels is None else _texts(port_labels, "port_labels")
        if waves not in WAVES:
            raise InputError(f"'{waves}' is not a kind of wave; {suggestion(str(waves), WAVES)}")
        if labels is not None and len(labels) != ports:
            raise InputError(f"{len(labels)} port labels were given for a {ports}-port")
        if not isinstance(noise, NoiseParameters | None):
            raise InputError("noise must be NoiseParameters; trace noise goes in with_uncertainty")
        if noise is not None and ports != 2:
            raise InputError(f"noise parameters belong to a two-port, not to a {ports}-port")
        marks = np.zeros(grid.shape, bool) if flagged is None else np.array(flagged, dtype=bool)
        if marks.shape != grid.shape:
            raise InputError("flagged needs one truth value for each frequency")
        vars(self).update(
            f=grid,
            uncertain=uncertain,
            z0=_checked_references(z0, grid.size, ports),
            waves=waves,
            name=name,
            comments=_texts(comments, "comments"),
            port_labels=labels,
            noise=noise,
            flagged=frozen(marks),
        )

    from_z = _constructor("z")
    from_y = _constructor("y")
    from_abcd = _constructor("abcd")
    from_t = _constructor("t")
    from_h = _constructor("h")
    from_g = _constructor("g")

    z = property(_converted("z"))
    y = property(_converted("y"))
    abcd = property(_converted("abcd"))
    t = property(_converted("t"))
    h = property(_converted("h"))
    g = property(_converted("g"))

    @property
    def s(self) -> Complex:
        return self.uncertain.value

    @property
    def ports(self) -> int:
        return int(self.s.shape[-1])

    @property
    def covariance(self) -> Real | None:
        """Covariance (F,N,N,2,2) of each entry's real and imaginary parts; None if not known."""
        return self.uncertain.covariance

    @property
    def budget(self) -> Mapping[str, Real]:
        """The covariance split by kind of source; empty if it is not known."""
        return self.uncertain.budget

    def matrix(self, kind: str, *, normalized: bool = False) -> Complex:
        """Return the "z", "y", "abcd", "t", "h" or "g" matrix, plain or normalised to `z0`."""
        return parameters.from_s(
            str(kind).lower(), self.f, self.s, self.z0, self.waves, normalized=normalized
        )

    def replace(self, **changes: Any) -> "Network":
        """Return a copy with some constructor arguments changed.

        A new `s`, or `covariance=None`, drops the covariance.
        """
        kept = {field.name: getattr(self, field.name) for field in fields(self)}
        kept["s"] = kept.pop("uncertain")
        if changes.get("covariance", ...) is None:
            kept["s"] = self.s
        return Network(**{**kept, **changes})

    def with_uncertainty(self, sigma: ArrayLike, source: str = TRACE_NOISE) -> "Network":
        """Add an independent error of standard deviation `sigma` in each part of each entry."""
        return self.replace(s=self.uncertain.with_error(source, sigma))

    def to_skrf(self) -> Any:
        """Return the same data as a scikit-rf network."""
        other = interchange.to_skrf(
            self.f,
            self.s,
            self.z0,
            waves=self.waves,
            name=self.name,
            comments=self.comments,
            port_labels=self.port_labels,
        )
        if (noise := self.noise) is not None:
            interchange.set_skrf_noise(other, noise.f, noise.nf_min_db, noise.gamma_opt, noise.rn)
        return other

    @staticmethod
    def from_skrf(network: Any) -> "Network":
        """Take the data of a scikit-rf network."""
        taken = Network(**interchange.skrf_arguments(network))
        if not network.noisy:
            return taken
        return taken.replace(noise=NoiseParameters(*interchange.skrf_noise(network)))

    def to_dataframe(self) -> "pd.DataFrame":
        """Return a table with a row for each frequency, and 95 % intervals where known."""
        return interchange.to_dataframe(self.f, self.uncertain, self.flagged)

    def __setstate__(self, state: dict[str, Any]) -> None:
        # The arrays of a deep copy, or of one sent to another process, would be writeable.
        for array in (state["f"], state["uncertain"].value, state["z0"], state["flagged"]):
            frozen(array)
        vars(self).update(state)

    def __repr__(self) -> str:
        name = f" {self.name!r}" if self.name else ""
        return f"<Network{name}: {self.ports}-port, {describe_grid(self.f)}>"


def checked_network(
    network: object, ports: int | None = None, what: str = "the network"
) -> Network:
    """Return an argument that has to be a network, with so many ports if that is given."""
    if not isinstance(network, Network):
        raise InputError(f"a Network is needed here, not a {type(network).__name__}")
    if ports is not None and network.ports != ports:
        raise InputError(f"{what} must be a {ports}-port, not a {network.ports}-port")
    return network


def _own_grid(f: ArrayLike) -> Real:
    """Networks on one grid share it, and it is checked once."""
    if isinstance(f, np.ndarray) and _GRIDS.get(id(f)) is f:
        return f
    grid = frozen(checked_grid(f))
    ends = grid.size, grid[0], grid[-1]
    if (known := _GRIDS.get(ends)) is not None and (known == grid).all():
        return known
    _GRIDS[ends] = _GRIDS[id(grid)] = grid
    return grid


def _texts(given: object, what: str) -> tuple[str, ...]:
    if not isinstance(given, Iterable):
        raise InputError(f"{what} must be a list of texts")
    return tuple(map(str, given))


def _checked_s(s: ArrayLike | Uncertain, points: int, covariance: ArrayLike | None) -> Uncertain:
    quantity = s if isinstance(s, Uncertain) else Uncertain(complex_array(s, "s"))
    shape = quantity.value.shape
    if shape == (points,):
        quantity = quantity.mapped(lambda values: values[:, None, None])
    elif shape == () and points == 1:
        quantity = quantity.rearranged(lambda values: values.reshape(1, 1, 1))
    elif len(shape) != 3 or shape[0] != points or shape[1] != shape[2] or shape[1] == 0:
        raise InputError(
            f"s has shape {shape}; {points} frequencies need ({points}, N, N), "
            f"or ({points},) for a one-port"
        )
    values = quantity.value = frozen(quantity.value.astype(np.complex128, copy=False))
    if covariance is None:
        return quantity
    return from_covariance(values, _checked_covariance(covariance, values.shape))


def _checked_covariance(covariance: ArrayLike, shape: tuple[int, ...]) -> Real:
    given = complex_array(covariance, "covariance").real.copy()
    if given.shape != (*shape, 2, 2):
        raise InputError(f"covariance has shape {given.shape}, and must have {(*shape, 2, 2)}")
    xx, xy, yy = given[..., 0, 0], given[..., 0, 1], given[..., 1, 1]
    if (xx < 0).any() or (yy < 0).any() or (xy**2 > xx * yy * (1 + 1e-6)).any():
        raise InputError("covariance holds a negative variance, or a correlation beyond 1")
    return given


def _checked_references(z0: ArrayLike, points: int, ports: int) -> Complex:
    """Return references as a read-only (F,N) array."""
    if isinstance(z0, np.ndarray) and z0.shape == (points, ports) and z0.strides[0] == 0:
        z0 = z0[0]  # another network's, and the same at every frequency: a copy need not grow
    given = complex_array(z0, "z0")
    if ports == 1 and given.shape == (points,):
        given = given[:, None]
    if given.shape not in ((), (ports,), (points, ports)):
        raise InputError(
            f"z0 has shape {given.shape}; give one number, ({ports},) or ({points}, {ports})"
        )
    if not np.isfinite(given).all() or (given == 0).any() or (given.real < 0).any():
        raise InputError("a reference impedance must be finite, and neither zero nor negative")
    return np.broadcast_to(given, (points, ports))
