"""Networks to and from scikit-rf, and as pandas tables."""

from typing import TYPE_CHECKING, Any

import numpy as np

from vnabench.errors import InputError
from vnabench.network.core import Network, NoiseParameters
from vnabench.network.intervals import entry_name, interval_columns, intervals
from vnabench.network.parameters import impedance, reflection
from vnabench.network.references import noise_reference

if TYPE_CHECKING:
    import pandas as pd


def to_skrf(network: Network) -> Any:
    """Return a scikit-rf network, which has no place for covariance or flags."""
    import skrf

    result = skrf.Network(
        frequency=skrf.Frequency.from_f(network.f.copy(), unit="Hz"),
        s=network.s.copy(),
        z0=network.z0.copy(),
        s_def=network.waves,
        name=network.name or None,
        comments="\n".join(network.comments),
    )
    if network.port_labels is not None:
        result.port_names = list(network.port_labels)
    if (noise := network.noise) is not None:
        z_opt = impedance(noise.gamma_opt, noise_reference(network))
        grid = skrf.Frequency.from_f(noise.f.copy(), unit="Hz")
        result.set_noise_a(grid, noise.nf_min_db, reflection(z_opt, network.z0[0, 0]), noise.rn)
    return result


def from_skrf(other: Any) -> Network:
    """Copy the data of a scikit-rf network."""
    if not all(hasattr(other, name) for name in ("f", "s", "z0", "s_def")):
        raise InputError(f"from_skrf needs a scikit-rf Network, not a {type(other).__name__}")
    labels = other.port_names
    network = Network(
        other.f,
        other.s,
        other.z0,
        waves=other.s_def or "power",
        name=other.name or "",
        comments=other.comments or (),
        port_labels=map(str, labels) if labels and len(labels) == other.nports else None,
    )
    return network.replace(noise=_noise_of(other, network)) if other.noisy else network


def to_dataframe(network: Network) -> "pd.DataFrame":
    """Return columns frequency_hz, S11_re, S11_im, S11_mag, S11_db, S11_deg and so on.

    Intervals follow where they are known, and `attrs["intervals"]` says what they include.
    """
    import pandas as pd

    s = network.s
    with np.errstate(divide="ignore"):
        parts = {
            "re": s.real,
            "im": s.imag,
            "mag": np.abs(s),
            "db": 20 * np.log10(np.abs(s)),
            "deg": np.angle(s, deg=True),
        }
    columns: dict[str, Any] = {"frequency_hz": network.f}
    for i, j in np.ndindex(network.ports, network.ports):
        name = entry_name(i, j, network.ports)
        columns |= {f"{name}_{suffix}": values[:, i, j] for suffix, values in parts.items()}
    table = pd.DataFrame({**columns, **interval_columns(network), "flagged": network.flagged})
    if (found := intervals(network)) is not None:
        table.attrs["intervals"] = found.statement
    return table


def _noise_of(other: Any, network: Network) -> NoiseParameters:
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
        return NoiseParameters(f, nf_min_db, reflection(z_opt, noise_reference(network, f)), rn)
