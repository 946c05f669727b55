"""A network's arrays to and from scikit-rf, and as pandas tables."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from vnabench.errors import InputError
from vnabench.network.arrays import Complex, Mask, Real
from vnabench.network.entries import entry_name
from vnabench.network.intervals import intervals_of
from vnabench.network.parameters import Waves, impedance, reflection
from vnabench.network.uncertainty import Uncertain

if TYPE_CHECKING:
    import pandas as pd


def to_skrf(
    f: Real,
    s: Complex,
    z0: Complex,
    *,
    waves: Waves,
    name: str,
    comments: Sequence[str],
    port_labels: Sequence[str] | None,
) -> Any:
    """Return a scikit-rf network, which has no place for covariance or flags."""
    import skrf

    result = skrf.Network(
        frequency=skrf.Frequency.from_f(f.copy(), unit="Hz"),
        s=s.copy(),
        z0=z0.copy(),
        s_def=waves,
        name=name or None,
        comments="\n".join(comments),
    )
    if port_labels is not None:
        result.port_names = list(port_labels)
    return result


def set_skrf_noise(other: Any, f: Real, nf_min_db: Real, gamma_opt: Complex, rn: Real) -> None:
    """Give a scikit-rf network noise parameters, which it refers to its first reference."""
    import skrf

    z_opt = impedance(gamma_opt, _noise_reference(other, f))
    grid = skrf.Frequency.from_f(f.copy(), unit="Hz")
    other.set_noise_a(grid, nf_min_db, reflection(z_opt, other.z0[0, 0]), rn)


def skrf_arguments(other: Any) -> dict[str, Any]:
    """Return the data of a scikit-rf network, but for its noise, as arguments of `Network`."""
    if not all(hasattr(other, name) for name in ("f", "s", "z0", "s_def")):
        raise InputError(f"from_skrf needs a scikit-rf Network, not a {type(other).__name__}")
    labels = other.port_names
    return {
        "f": other.f,
        "s": other.s,
        "z0": other.z0,
        "waves": other.s_def or "power",
        "name": other.name or "",
        "comments": other.comments or (),
        "port_labels": map(str, labels) if labels and len(labels) == other.nports else None,
    }


def to_dataframe(f: Real, uncertain: Uncertain, flagged: Mask) -> "pd.DataFrame":
    """Return columns frequency_hz, S11_re, S11_im, S11_mag, S11_db, S11_deg and so on.

    Intervals follow where they are known, and `attrs["intervals"]` says what they include.
    """
    import pandas as pd

    s, ports = uncertain.value, uncertain.value.shape[-1]
    with np.errstate(divide="ignore"):
        parts = {
            "re": s.real,
            "im": s.imag,
            "mag": np.abs(s),
            "db": 20 * np.log10(np.abs(s)),
            "deg": np.angle(s, deg=True),
        }
    columns: dict[str, Any] = {"frequency_hz": f}
    for i, j in np.ndindex(ports, ports):
        name = entry_name(i, j, ports)
        columns |= {f"{name}_{suffix}": values[:, i, j] for suffix, values in parts.items()}
    found = intervals_of(uncertain)
    table = pd.DataFrame({**columns, **(found.columns() if found else {}), "flagged": flagged})
    if found:
        table.attrs["intervals"] = found.statement
    return table


def skrf_noise(other: Any) -> tuple[Real, Real, Complex, Real]:
    """Read scikit-rf's chain correlation matrix on its own grid; its properties interpolate."""
    from skrf.constants import K_BOLTZMANN, T0

    f = np.array(other.noise_freq.f, dtype=float)
    correlation = np.asarray(other.noise) / (4 * K_BOLTZMANN * T0)
    rn, cross = correlation[:, 0, 0].real, correlation[:, 0, 1]
    with np.errstate(all="ignore"):
        susceptance = cross.imag / rn
        conductance = np.sqrt(correlation[:, 1, 1].real / rn - susceptance**2)
        nf_min_db = 10 * np.log10(1 + 2 * (cross.real + rn * conductance))
        z_opt = 1 / (conductance + 1j * susceptance)
        return f, nf_min_db, reflection(z_opt, _noise_reference(other, f)), rn


def _noise_reference(other: Any, f: Real) -> Complex:
    return np.asarray(np.interp(f, other.f, other.z0[:, 0]))
