"""What shows wrong switch terms in TRL: lines are reciprocal, however poor they are otherwise.

Without switch terms, the error boxes give every line the same ratio of raw S21 to raw S12.
"""

from collections.abc import Sequence

import numpy as np

from vnabench.calibration.diagnosis import Diagnosis, typical
from vnabench.calibration.error_models import without_switch
from vnabench.calibration.input_checks import variance, with_noise
from vnabench.calibration.methods.switch_terms import SwitchTerms
from vnabench.calibration.numerics.least_squares import power
from vnabench.network.arrays import Complex, Real
from vnabench.network.core import Network

# How far drift and crosstalk may move the ratio, with no switch terms given and with them.
_USUAL_WITHOUT, _USUAL_WITH = 0.008, 0.04
_SIGMAS, _SHARE = 3.5, 0.2


def check_reciprocity(
    diagnosis: Diagnosis, sweeps: Sequence[Network], switch: SwitchTerms, noise: Real | None
) -> None:
    """Report lines that read as not reciprocal. The last of the sweeps is the reflect's."""
    *lines, reflect = sweeps
    at = diagnosis.sample(most=96)
    terms = [term.value[at] for term in switch.uncertain()]
    freed = np.stack([without_switch(line.s[at], *terms) for line in lines])
    there, back = freed[..., 1, 0], freed[..., 0, 1]
    skew = np.log(there[1:] / back[1:] * back[0] / there[0])
    usual = _USUAL_WITHOUT if switch.absent else _USUAL_WITH
    if not _exceeds(skew, usual):
        return
    gain = 1 / power(there) + 1 / power(back)
    stated = np.stack([variance(with_noise(line, noise))[at] for line in lines])
    own = (stated[..., 1, 0] / power(there) + stated[..., 0, 1] / power(back)) / 2
    # The reflect passes nothing, so its S21 and S12 show the noise and the crosstalk.
    floor = typical(power(reflect.s[at][:, [1, 0], [0, 1]]).ravel()) / np.log(4)
    own = np.fmax(own, floor * gain)
    spread = own[1:] + own[0]
    if not spread.any() and at.size > 2:
        spread += typical(power(np.diff(skew, 2)).ravel()) / (6 * np.log(4))
    if _exceeds(skew, np.sqrt(usual**2 + _SIGMAS**2 * spread)):
        size = 20 * np.log10(np.e) * np.nanmax(np.abs(skew))
        switch.blame(diagnosis, f"the lines read as not reciprocal, by up to {size:.2f} dB")


def _exceeds(skew: Complex, allowed: Real | float) -> bool:
    beyond = (np.abs(skew) > allowed).sum(axis=1).max()
    return bool(beyond >= max(_SHARE * skew.shape[1], 2))
