"""A reference network, such as a golden device's, that a limit is relative to."""

import numpy as np

from vnabench.analysis.bands import Band, Samples
from vnabench.analysis.quantities import Readout, Subject
from vnabench.errors import InputError
from vnabench.network.arrays import Real
from vnabench.network.core import Network, checked_network
from vnabench.network.entries import Ports, modes, port_count, ports_of
from vnabench.network.grid import describe_bands, describe_grid, span, within


def validate_reference(reference: Network, subject: Subject, band: Band, ports: Ports) -> None:
    """Refuse a reference that is another kind of device, or does not cover the band."""
    checked_network(reference, port_count(ports), "the reference")
    if sorted(modes(ports_of(reference)) or ()) != sorted(modes(ports) or ()):
        raise InputError(
            "the reference and the result differ in their modes; the reference is not processed, "
            "so give a result that was"
        )
    subject.validate(ports_of(reference), reference.f.size)
    if not within(np.array(band), (reference.f[0], reference.f[-1])).all():
        raise InputError(
            f"the reference ({describe_grid(reference.f)}) does not cover {span(*band)}, "
            "and nothing is extrapolated"
        )
    f = Samples.within(reference.f, band).f
    if (missing := np.isnan(reference_values(reference, subject, f))).any():
        raise InputError(f"the reference has no trusted value at {describe_bands(f, missing)}")


def reference_values(reference: Network, subject: Subject, f: Real) -> Real:
    """Return the quantity at some frequencies; NaN where the reference cannot speak for it."""
    samples, readout = Samples.at(reference.f, f), Readout(reference, subject)
    values = samples.of(readout.value, period=360 if subject.kind.unit == "deg" else None)
    doubts = readout.doubts(samples.points(reference.f.size), may_lead=True)
    unusable = samples.touch(np.any(list(doubts.values()), axis=0)) | ~np.isfinite(values)
    return np.where(unusable | ~within(f, (reference.f[0], reference.f[-1])), np.nan, values)


def same_impedances(network: Network, reference: Network) -> bool:
    common = within(network.f, (reference.f[0], reference.f[-1]))
    theirs = Samples.at(reference.f, network.f[common]).of(_ohms(reference).T).T
    return np.allclose(_ohms(network)[common], theirs, rtol=1e-3)


def _ohms(network: Network) -> Real:
    """Return the references (F,N). Files list the same modes in different orders."""
    named = modes(ports_of(network))
    return network.z0.real[:, [named.index(x) for x in sorted(named)] if named else slice(None)]
