"""What a verdict rests on besides the margins."""

import numpy as np
import pytest

import vnabench as vb
from tests.procedures.line import codes
from tests.procedures.support import SLIDING, TWO_PORT, X_BAND, simulated, written, wu_device
from vnabench.procedures.api.checking import check

pytestmark = pytest.mark.filterwarnings("ignore::vnabench.VnabenchWarning")

PAD = {"dut": {"element": "attenuator", "attenuation": "10 dB"}}
GUARDED = {"name": "match", "parameter": "S11", "upper": "-30 dB", "guarded": True}


def test_a_guard_names_the_sources_that_it_lacks(tmp_path):
    sections = {"simulate": PAD, "limits": [GUARDED], "uncertainty": {"noise": 1e-4}}
    result = simulated(tmp_path, TWO_PORT, **sections)
    lacks = "leaves out standards and connection repeatability"
    assert (result.verdict, codes(result)) == ("pass", ["guard-incomplete"])
    assert lacks in result.devices["pad"].limits[0].detail
    assert lacks in (result.folder / "junit.xml").read_text(encoding="utf-8")
    stated = ["uncertainty.standards=0.002", "uncertainty.repeatability=0.001"]
    assert vb.reprocess(result.folder, stated).findings == ()


def test_strict_fails_on_any_finding_but_those_accepted(tmp_path):
    mid = X_BAND.size // 2
    phase = np.angle(wu_device().s[mid, 1, 0], deg=True)
    at = f"{X_BAND[mid]:.0f} Hz"
    bounds = {"lower": f"{phase - 5} deg", "upper": f"{phase + 5} deg"}
    limits = [{"parameter": "S21", "quantity": "phase", "band": [at, at], **bounds}]
    result = simulated(tmp_path, SLIDING, wu_device(), limits=limits)
    assert (result.verdict, codes(result)) == ("pass", ["sign-assumed"])
    strict = vb.reprocess(result.folder, {"strict": True})
    assert (strict.verdict, strict.devices["iris"].limits[0].passed) == ("fail", True)
    assert vb.reprocess(result.folder, {"strict": True, "accept": ["sign-assumed"]}).passed
    stated = {"strict": True, "procedure.phase": {"at": at, "value": f"{phase:.0f} deg"}}
    assert vb.reprocess(result.folder, stated).passed
    assert vb.reprocess(result.folder, {"limits": None}).findings == ()
    with pytest.raises(vb.InputError, match="did you mean 'sign-assumed'"):
        vb.reprocess(result.folder, {"accept": ["sign-asumed"]})


def test_a_result_that_is_flagged_throughout_fails_without_limits(tmp_path):
    # The line is 0.3 mm longer than the thru: under a degree anywhere in the band.
    calibration = {"method": "trl", "lines": ["0 mm", "0.3 mm"]}
    result = simulated(tmp_path, TWO_PORT, simulate=PAD, calibration=calibration)
    assert result.network.flagged.all()
    assert result.verdict == "fail"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"bench.analyzer.address": "localhost"}, "TCPIP::localhost"),
        ({"simulate.dut": "atenuator"}, "did you mean 'attenuator'"),
        ({"simulate.twins.analyzer": "pna", "bench.analyzer.driver": "auto"}, "pna"),
    ],
)
def test_check_refuses_what_a_run_would(tmp_path, change, words):
    config = written(tmp_path, TWO_PORT, simulate=PAD)
    assert check(config).sweeps == 8
    with pytest.raises(vb.InputError, match=words):
        check(config, change)
