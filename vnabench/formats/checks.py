"""The checks that make a `Network` of what a reader found."""

import numpy as np

from vnabench.errors import FileError, InputError
from vnabench.formats.pairs import doubt_about, to_complex
from vnabench.formats.parsed import ParsedNetwork, check_size
from vnabench.formats.text import FilePath, warn_at
from vnabench.network.arrays import Complex, Mask
from vnabench.network.core import Network
from vnabench.network.grid import GRID_TOLERANCE, bands, describe_bands
from vnabench.network.parameters import to_s
from vnabench.units import format_quantity

REPEATS = ("first", "last")
# Instruments write 9.9e37 for an overload, and 9.91e37 for "not a number".
_NO_READING = 9e37
_USUAL_TOP_FREQUENCY = (1e3, 1e13)


def to_network(sweep: ParsedNetwork, source: FilePath, name: str, repeats: str | None) -> Network:
    """Check a sweep, warn of all that is doubtful, and convert it to S parameters."""
    check_size(source, points=len(sweep.f))
    if sweep.doubt:
        warn_at(sweep.doubt.code, source, sweep.doubt.text)
    sweep = _without_repeats(_rising(sweep, source), source, repeats)
    values, notes = _values(sweep, source), sweep.notes
    if notes.no_reverse and values.shape[1:] == (2, 2) and not values[:, :, 1].any():
        values = np.where([True, False], values, complex(np.nan, np.nan))
    try:
        network = Network(
            sweep.f,
            values,
            sweep.z0[0] if (sweep.z0 == sweep.z0[0]).all() else sweep.z0,
            waves=notes.waves,
            name=name,
            comments=notes.comments,
            port_labels=notes.port_labels,
            noise=sweep.noise,
            flagged=_flagged(sweep),
            covariance=sweep.covariance,
        )
        if sweep.kind == "s":
            return network
        with np.errstate(all="ignore"):
            s = to_s(
                sweep.kind, sweep.f, values, sweep.z0, notes.waves, normalized=sweep.normalized
            )
        return network.replace(s=s)
    except InputError as error:
        raise FileError(source, str(error)) from error


def _rising(sweep: ParsedNetwork, source: FilePath) -> ParsedNetwork:
    f, first = sweep.f, int(sweep.lines[0])
    if (wrong := np.flatnonzero(~np.isfinite(f) | (f < 0))).size:
        cause = f"{f[wrong[0]]:g} cannot be a frequency; this is not a sweep over frequency"
        raise FileError(source, cause, int(sweep.lines[wrong[0]]))
    top = format_quantity(float(f.max()), "frequency")
    if len(f) > 2 and (f == f[0]).all():
        raise FileError(
            source, f"every point is at {top}; this is not a sweep over frequency", first
        )
    if f.max() > 0 and not _USUAL_TOP_FREQUENCY[0] <= f.max() <= _USUAL_TOP_FREQUENCY[1]:
        cause = f"the highest frequency is {top}; check the unit, and that this is frequency"
        warn_at("unusual-frequency", source, cause, first)
    return sweep.take(slice(None, None, -1)) if f[0] > f[-1] else sweep


def _without_repeats(sweep: ParsedNetwork, source: FilePath, repeats: str | None) -> ParsedNetwork:
    again = sweep.f[1:] == sweep.f[:-1]
    if not again.any():
        return sweep
    if repeats is None:
        differs = again & (sweep.pairs[1:] != sweep.pairs[:-1]).any(axis=(1, 2, 3))
        k = int(np.argmax(differs if differs.any() else again))
        earlier, line = sorted(sweep.lines[k : k + 2].tolist())
        cause = f"the frequency {format_quantity(sweep.f[k], 'frequency', 12)} of line {earlier}"
        if differs.any():
            remedy = "remove one row, or read with repeats='first' or 'last'"
            raise FileError(source, f"{cause} is repeated with other values; {remedy}", line)
        warn_at(
            "frequency-repeated",
            source,
            f"{cause} is repeated with the same values, and is taken once",
            line,
            bands(sweep.f, np.append(again, False)),
        )
    keep_last = (repeats == "last") == bool(sweep.lines[0] <= sweep.lines[-1])
    return sweep.take(np.append(~again, True) if keep_last else np.append(True, ~again))


def _values(sweep: ParsedNetwork, source: FilePath) -> Complex:
    pairs, lines = sweep.pairs, sweep.lines
    if sweep.form == "MA" and (negative := (pairs[..., 0] < -1e-9).any(axis=(1, 2))).any():
        cause = "a magnitude is negative, so the format cannot be MA; is it RI or DB?"
        raise FileError(source, cause, int(lines[np.argmax(negative)]))
    values = to_complex(pairs, sweep.form)
    with np.errstate(over="ignore"):
        missing = ~(np.abs(values) < _NO_READING)
    if sweep.has_blanks:
        unmeasured = np.isnan(pairs[..., 0]).all(axis=0)
        values[:, unmeasured] = complex(np.nan, np.nan)
        missing &= ~unmeasured
    gaps = np.asarray(missing.any(axis=(1, 2)))
    if gaps.any():
        values[missing] = np.nan
        cause = f"values are missing or overloaded at {describe_bands(sweep.f, gaps)}"
        warn_at(
            "missing-values",
            source,
            f"{cause}, and are read as NaN",
            int(lines[np.argmax(gaps)]),
            bands(sweep.f, gaps),
        )
    if sweep.kind == "s" and not gaps.all() and not sweep.has_blanks:
        whole = ~gaps if gaps.any() else slice(None)
        doubt = doubt_about(pairs[whole], values[whole], sweep.form)
        # A trace that is no reflection may well be large.
        if doubt and not (sweep.doubt and doubt.code == "not-s-parameters"):
            warn_at(doubt.code, source, doubt.text, int(lines[0]))
    return values


def _flagged(sweep: ParsedNetwork) -> Mask:
    steps = np.zeros(len(sweep.f) + 1, np.intp)
    low, high = np.sort(np.reshape(sweep.notes.flagged_bands, (-1, 2)), axis=1).T
    slack = GRID_TOLERANCE / 1e5
    np.add.at(steps, np.searchsorted(sweep.f, low * (1 - slack)), 1)
    np.add.at(steps, np.searchsorted(sweep.f, high * (1 + slack), "right"), -1)
    named = np.cumsum(steps[:-1]) > 0
    return named if sweep.flagged is None else named | sweep.flagged
