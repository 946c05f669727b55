"""S11 and S21 with only port 1 driving."""

import numpy as np
import pytest

import vnabench as vb
from benchmarks.campaign.benches import reached_at
from tests.procedures.support import TWO_PORT, UHF, random_device, simulated, written
from vnabench import calibration as cal
from vnabench.cli.app import execute

FORWARD = {**TWO_PORT, "procedure": {"kind": "forward"}}
# With no S12 and no S22, the load match of port 2 leaves no error.
AMPLIFIER = vb.Network(UHF, np.tile([[0.2j, 0], [0.6 - 0.3j, 0]], (UHF.size, 1, 1)))
ONE_PATH = {"method": "one-path", "standards": ["open", "short", "load", "thru"], "isolation": True}


@pytest.mark.parametrize("calibration", [ONE_PATH, {"method": "analyzer"}], ids=["own", "its"])
def test_port_2_never_drives_and_nothing_is_made_up_for_it(tmp_path, calibration):
    check = {"standard": {"name": "pad", "kind": "impedance", "impedance": 25}, "tolerance": 0.01}
    config = written(tmp_path, FORWARD, AMPLIFIER, calibration={**calibration, "verify": [check]})
    with vb.simulate(config) as served:
        where = reached_at(served.addresses)
        result = vb.run(config, out=tmp_path / "run", overrides=where, ask=served.obey)
    assert [port for port, count in served.twins["analyzer"].driven.items() if count] == [1]
    assert (result.verdict, result.findings) == ("pass", ())
    assert np.abs(result.network.s - AMPLIFIER.s)[:, :, 0].max() < 2e-3
    assert np.isnan(result.network.s[:, :, 1]).all()
    assert "load match" in result.devices["pad"].facts["Not in the intervals"]
    rows = np.loadtxt(result.folder / "result.s2p", comments=["!", "#"])
    assert not rows[:, 5:].any()


@pytest.mark.filterwarnings("ignore::vnabench.VnabenchWarning")
@pytest.mark.parametrize("standards", [["short", "thru"], ["thru"]])
def test_a_response_gives_s11_only_with_a_reflect(tmp_path, standards):
    calibration = {"method": "response", "standards": standards}
    result = simulated(tmp_path, FORWARD, AMPLIFIER, calibration=calibration)
    raw = {x.stem: vb.read(x).s for x in (result.folder / "raw").iterdir()}
    assert result.network.s[:, 1, 0] == pytest.approx(raw["device"][:, 1, 0] / raw["thru"][:, 1, 0])
    assert (result.folder / "result.s2p").exists() == ("short" in standards)
    if "short" in standards:
        s11 = -raw["device"][:, 0, 0] / raw["port1-short"][:, 0, 0]
        saved = cal.load(result.folder / "calibration.vbcal")
        again = saved.correct(vb.Network(UHF, raw["device"]))
        assert result.network.s[:, 0, 0] == pytest.approx(s11) == again.s[:, 0, 0]


def test_a_calibration_that_needs_port_2_is_refused(tmp_path):
    with pytest.raises(vb.InputError, match="solt does not work with only port 1 driving"):
        simulated(tmp_path, FORWARD, AMPLIFIER)


@pytest.mark.parametrize("filler", [0, np.nan], ids=["as a NanoVNA writes", "as we write"])
def test_the_files_of_both_directions_are_joined_and_no_zero_is_averaged_in(tmp_path, filler):
    device, words = random_device(2), ["assemble", "--out", str(tmp_path / "whole.s2p")]
    for pair, s in {"1,2": device.s, "2,1": device.s[:, ::-1, ::-1]}.items():
        vb.write(vb.Network(UHF, np.where([1, 0], s, filler)), file := tmp_path / f"{pair}.s2p")
        words += ["--pair", f"{pair}={file}"]
    assert execute(words) == 0
    assert vb.read(tmp_path / "whole.s2p").s == pytest.approx(device.s)
