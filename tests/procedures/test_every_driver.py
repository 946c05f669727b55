"""Each driver carries a whole run through, to the device that was put on the bench."""

import numpy as np
import pytest

import vnabench as vb
from benchmarks.campaign.benches import Bench
from benchmarks.campaign.trial import TOLERANCE
from vnabench.drivers import driver_class, driver_names

pytestmark = pytest.mark.filterwarnings("error::vnabench.errors.VnabenchWarning")


def completed(folder, bench, overrides=None):
    events = []
    options = {"overrides": overrides or {}, "on_event": events.append}
    result = vb.run(bench.write(folder), True, folder / "run", **options)
    assert np.abs(result.network.s - bench.device.s).max() < TOLERANCE
    notices = [event.text for event in events if type(event).__name__ == "Notice"]
    assert [text for text in notices if "correction is off" not in text] == []
    return result


@pytest.mark.parametrize("name", driver_names("analyzer"))
def test_analyser(tmp_path, name):
    completed(tmp_path, Bench("two-port", name))


@pytest.mark.parametrize(
    "name", [x for x in driver_names("analyzer") if driver_class("analyzer", x).has_switch_terms]
)
def test_analyser_with_its_switch_terms(tmp_path, name):
    method = {"calibration.method": "unknown-thru", "calibration.thru_delay": "0 ps"}
    completed(tmp_path, Bench("two-port", name), method)


@pytest.mark.parametrize("name", driver_names("stage"))
def test_stage_whose_scale_runs_backwards(tmp_path, name):
    scale = {"bench.stage.zero": "150 mm", "bench.stage.direction": -1}
    completed(tmp_path, Bench("sliding-short", stage=name), scale)


@pytest.mark.parametrize("analyzer", ["keysight-ena", "litevna"])
@pytest.mark.parametrize("name", driver_names("switch"))
def test_switch_also_before_a_one_path_analyser(tmp_path, name, analyzer):
    result = completed(tmp_path, Bench("multiport", analyzer, switch=name))
    paths = 6 if analyzer == "litevna" else 3
    assert len(list(result.folder.glob("calibration-*.vbcal"))) == paths


def test_both_paths_of_a_switched_one_path_analyser_add_their_uncertainty(tmp_path):
    """With the same noise in each reading, it is about as good as an analyser with both paths."""
    sizes = []
    for name in ("keysight-ena", "litevna"):
        bench = Bench("multiport", name, switch="mini-circuits")
        result = completed(tmp_path / name, bench, {"uncertainty.noise": 1e-3})
        sizes.append(np.sqrt(np.einsum("fijkk->ij", result.network.covariance)))
    np.testing.assert_allclose(*sizes, rtol=0.3)


def test_a_one_path_analyser_needs_each_path_both_ways(tmp_path):
    config = Bench("multiport", "litevna", switch="mini-circuits").write(tmp_path)
    with pytest.raises(vb.InputError, match="no path for the pair 3,1"):
        vb.run(config, True, tmp_path / "run", overrides={"bench.switch.paths.3,1": None})


@pytest.mark.parametrize(
    ("bench", "kind"),
    [
        (Bench("two-port", "anritsu"), "analyzer"),
        (Bench("sliding-short", stage="pi-gcs"), "stage"),
        (Bench("multiport", switch="keysight-switch"), "switch"),
    ],
    ids=str,
)
def test_auto_finds_the_driver_and_the_record_names_it(tmp_path, bench, kind):
    name = getattr(bench, kind)
    auto = {f"bench.{kind}.driver": "auto", "simulate.twins": {kind: name}}
    record = (completed(tmp_path, bench, auto).folder / "run.json").read_text(encoding="utf-8")
    assert f'"driver": "{name}"' in record


def test_auto_refuses_an_unfit_analyser_before_anything_is_written(tmp_path):
    auto = {"bench.analyzer.driver": "auto", "simulate.twins": {"analyzer": "nanovna-v2"}}
    hurry = {"bench.analyzer.timeout": "0.2 s", "drift": True}
    with pytest.raises(vb.InputError, match="port 1 only"):
        vb.run(Bench("two-port").write(tmp_path), True, tmp_path / "run", overrides=auto | hurry)
    assert not (tmp_path / "run").exists()
