"""A run on a stage whose controller restarts."""

import numpy as np
import pytest

import vnabench as vb
from benchmarks.campaign.benches import TOLERANCE, Bench, reached_at

VOUCHED = {"bench.stage.options.referenced": True}


def stop_after(count):
    def listen(event):
        if type(event).__name__ == "SweepTaken" and event.done == count:
            raise KeyboardInterrupt

    return listen


@pytest.mark.parametrize("name", ["grbl", "newport-esp301"])
def test_resume_refuses_a_vouched_scale_after_a_restart(tmp_path, name):
    config, out = Bench("sliding-short", stage=name).write(tmp_path), tmp_path / "run"
    with vb.simulate(config) as served:
        twin, overrides = served.twins["stage"], reached_at(served.addresses) | VOUCHED
        if name == "grbl":
            twin.settings[22] = 0
        with pytest.raises(KeyboardInterrupt):
            vb.run(config, out=out, overrides=overrides, ask=served.obey, on_event=stop_after(2))
        # Before the first move a reading of zero is as the user vouched for it.
        twin.motor = 0.0
        twin.restart()
        with pytest.raises(KeyboardInterrupt):
            vb.resume(out, ask=served.obey, on_event=stop_after(4))
        with pytest.raises(KeyboardInterrupt):
            vb.resume(out, ask=served.obey, on_event=stop_after(5))
        twin.restart()
        moves = len(twin.targets)
        with pytest.raises(vb.InstrumentError, match="'referenced: true' no longer holds"):
            vb.resume(out, ask=served.obey)
    assert len(twin.targets) == moves > 0


@pytest.mark.parametrize("unlocked", [False, True])
def test_home_true_homes_a_grbl_that_shows_no_alarm(tmp_path, unlocked):
    bench = Bench("sliding-short", stage="grbl")
    config = bench.write(tmp_path)
    with vb.simulate(config) as served:
        twin = served.twins["stage"]
        twin.init_lock, twin.restarts = unlocked, not unlocked
        if unlocked:  # and then jogged by 5 mm
            twin.restart()
            twin.alarm, twin.motor = False, twin.motor + 5e-3
        overrides = reached_at(served.addresses) | {"bench.stage.home": True}
        result = vb.run(config, out=tmp_path / "run", overrides=overrides, ask=served.obey)
    assert np.abs(result.network.s - bench.device.s).max() < TOLERANCE
