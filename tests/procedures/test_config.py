"""Bad configurations are refused by name, before anything is written."""

import json
from typing import Literal

import jsonschema
import pytest
import yaml

import vnabench as vb
from tests.procedures.support import CONFIGS, SLIDING, TWO_PORT, written, wu_device
from vnabench.procedures.api.checking import check
from vnabench.procedures.config import starters
from vnabench.procedures.config.calibration import CalibrationSpec
from vnabench.procedures.config.document import parse_overrides
from vnabench.procedures.job import schema as whole_schema
from vnabench.procedures.job.schema import schema
from vnabench.procedures.methods import METHODS

SHORT = {"name": "a", "kind": "short"}
MULTI = {"kind": "multiport", "ports": 3}
SWITCH = {"driver": "mini-circuits", "paths": {"1,2": {"A": 1, "B": 2}, "1,3": {"A": 1, "B": 3}}}


@pytest.mark.parametrize(
    ("base", "overrides", "words"),
    [
        (SLIDING, {"sweep.ponts": 5}, "did you mean 'points'"),
        (SLIDING, {"procedure.dealy": "1 ns"}, "did you mean 'delay'"),
        (SLIDING, {"procedure.kind": "sliding-shrt"}, "sliding-short"),
        (SLIDING, {"procedure.positions": "automatic"}, "auto"),
        (SLIDING, {"sweep.start": 8.2}, "needs a unit"),
        (SLIDING, {"sweep.start": "8.2 mm"}, "not a unit of frequency"),
        (SLIDING, {"sweep.start": "13 GHz"}, "below its start"),
        (SLIDING, {"sweep.start": "6 GHz"}, "cutoff"),
        (SLIDING, {"sweep.points": 0}, "points"),
        (SLIDING, {"sweep": None}, "'sweep' is missing"),
        (SLIDING, {"line": "WR-91"}, "WR-90"),
        (SLIDING, {"line": None}, "'line'"),
        (SLIDING, {"procedure.positions": ["0 mm", "5 mm", "5 mm"]}, "three distinct"),
        (SLIDING, {"procedure.positions.step": "0 mm"}, "three distinct"),
        (SLIDING, {"procedure.positions.count": 2}, "three distinct"),
        (SLIDING, {"procedure.positions.step": "10 mm"}, "60 mm is beyond the stage's travel"),
        (SLIDING, {"procedure.positions": [0, 2.5, "5 mm"]}, "needs a unit"),
        (SLIDING, {"procedure.exclude": [9]}, "numbered 1 to 8"),
        (SLIDING, {"procedure.positions.count": 3, "procedure.fit_positions": True}, "at least 4"),
        (SLIDING, {"procedure.method": "circle", "procedure.fit_propagation": True}, "circle"),
        (SLIDING, {"procedure.short": "thru"}, "one-port"),
        (SLIDING, {"bench.stage": None}, "needs a 'stage'"),
        (SLIDING, {"bench.stage.travel": None}, "travel"),
        (SLIDING, {"bench.stage.driver": "zaber"}, "microstep_size"),
        (SLIDING, {"bench.analyzer.driver": "keysight_pna"}, "did you mean 'keysight-pna'"),
        (SLIDING, {"bench.analyzer.options.chanel": 2}, "did you mean 'channel'"),
        (SLIDING, {"calibration.standards.1.offset": "0 mm"}, "three different"),
        (SLIDING, {"calibration.standards": [SHORT, SHORT, "load"]}, "named 'a'"),
        (SLIDING, {"calibration.standards.0.band": ["1 GHz", "9 GHz"]}, "cannot be used at"),
        (SLIDING, {"calibration.standards.0": "shrot"}, "did you mean 'short'"),
        (SLIDING, {"calibration.standards.0": "absent.s1p"}, "absent.s1p"),
        (SLIDING, {"calibration.method": "solt"}, "use one-port"),
        (SLIDING, {"calibration.file": "nowhere"}, "calibration.vbcal"),
        (SLIDING, {"calibration.lines": ["0 mm", "1 mm"]}, "no effect"),
        (SLIDING, {"uncertainty.noise": -1e-4}, "negative"),
        (SLIDING, {"uncertainty.position": "-5 um"}, "negative"),
        (SLIDING, {"uncertainty": {"noise": None}}, "missing"),
        (SLIDING, {"uncertainty.position": "5 m"}, "check its unit"),
        (SLIDING, {"procedure.delay": "100 s"}, "check its unit"),
        (SLIDING, {"procedure.short": "load"}, "reflects"),
        (SLIDING, {"procedure.exclude": True}, "true or false"),
        (SLIDING, {"procedure.exclude": [True]}, "true or false"),
        (SLIDING, {"bench.analyzer.ports": True}, "true or false"),
        (SLIDING, {"bench.stage.settle": "1e300 s"}, "settle"),
        (SLIDING, {"bench.stage": {**SLIDING["bench"]["stage"], "zero": None}}, "missing"),
        (SLIDING, {"procedure.positions": {"start": None, "step": "2 mm", "count": 4}}, "missing"),
        (SLIDING, {"calibration": {**SLIDING["calibration"], "kit": None}}, "missing"),
        (SLIDING, {"drift": {"tolerance": None}}, "missing"),
        (SLIDING, {"limits": [{"parameter": "S21", "lower": "-3 dB", "upper": None}]}, "missing"),
        (
            SLIDING,
            {"procedure.positions": ["0 mm", "0 mm", "3 mm", "7 mm"], "procedure.exclude": 3},
            "3 distinct",
        ),
        (TWO_PORT, {"calibration.port_standards.4": ["open", "short", "load"]}, "names port 4"),
        (
            TWO_PORT,
            {
                "limits": [{"parameter": "S21", "lower": "-3 dB", "guarded": True}],
                "uncertainty.loads": 0.01,
            },
            "needs an uncertainty",
        ),
        (SLIDING, {"simulate.dut": "absent.s2p"}, "absent.s2p"),
        (SLIDING, {"simulate.dut": "magic-tee"}, "4-port"),
        (SLIDING, {"simulate.dut": "atenuator"}, "did you mean 'attenuator'"),
        (SLIDING, {"sweep.stop": "13 GHz"}, "does not cover"),
        (SLIDING, {"limits": [{"parameter": "S31", "upper": "0 dB"}]}, "S31"),
        (SLIDING, {"limits": [{"parameter": "S21", "upper": -3}]}, "needs a unit"),
        (
            SLIDING,
            {"limits": [{"parameter": "S21", "upper": "0 dB", "band": ["1 GHz", "9 GHz"]}]},
            "outside",
        ),
        (SLIDING, {"batch.serials": ["a", "b", "a"]}, "twice"),
        (SLIDING, {"batch.serials": ["a/1", "A:1"]}, "share a folder"),
        (SLIDING, {"files": {"device": "a.s1p"}}, "only one"),
        (TWO_PORT, {"limits": [{"parameter": "S21", "upper": "0 dB", "guarded": True}]}, "guarded"),
        (TWO_PORT, {"calibration.standards": ["open", "short", "load"]}, "thru is needed"),
        (TWO_PORT, {"calibration.method": "one-port"}, "use solt"),
        (TWO_PORT, {"calibration": {"method": "trl", "lines": ["0 mm"]}}, "two or more"),
        (TWO_PORT, {"bench.analyzer.driver": "nanovna-v2"}, "one-path"),
        (TWO_PORT, {"bench.analyzer.ports": 1}, "2 analyser ports"),
        (
            TWO_PORT,
            {"bench.analyzer.driver": "keysight-ena", "calibration.method": "unknown-thru"},
            "switch terms",
        ),
        (TWO_PORT, {"procedure": {**MULTI, "terminations": {4: "load"}}}, "port 4"),
        (TWO_PORT, {"procedure": MULTI, "bench.switch": SWITCH}, "no path for the pair 2,3"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(tmp_path, base, overrides, words):
    config = written(tmp_path, base, wu_device())
    with pytest.raises(vb.InputError) as refusal:
        vb.run(config, simulate=True, out=tmp_path / "run", overrides=overrides)
    assert words in str(refusal.value)
    assert "\n" not in str(refusal.value)
    assert not (tmp_path / "run").exists()


def test_an_error_found_in_planning_has_its_file_and_line(tmp_path):
    config = written(tmp_path, SLIDING)
    lines = config.read_text(encoding="utf-8").replace("2.5 mm", "25 mm").splitlines()
    config.write_text("\n".join(lines), encoding="utf-8")
    with pytest.raises(vb.FileError) as refusal:
        check(config)
    assert (refusal.value.path, refusal.value.line) == (config, lines.index("  positions:") + 1)


@pytest.mark.parametrize("text", ["", "just words", "- a list"])
def test_a_file_without_keys_is_refused(tmp_path, text):
    (tmp_path / "a.yaml").write_text(text, encoding="utf-8")
    with pytest.raises(vb.FileError, match="vnabench init"):
        check(tmp_path / "a.yaml")


def test_check_needs_neither_addresses_nor_the_simulated_device(tmp_path, monkeypatch):
    monkeypatch.delenv("VNA", raising=False)
    found = check(written(tmp_path, SLIDING))
    assert (found.sweeps, found.connections, found.warnings) == (11, 4, ())
    assert found.steps[-2:] == ("Move the short to 17.5 mm", "Sweep position-08")


def test_check_warns_where_positions_are_half_a_wavelength_apart(tmp_path):
    # Half a guide wavelength of WR-90 is 19.85 mm at 10 GHz.
    positions = {"step": "19.85 mm", "count": 3}
    (warning,) = check(written(tmp_path, SLIDING), {"procedure.positions": positions}).warnings
    assert "GHz" in warning
    assert "mm" in warning


def test_overrides_keep_text_as_typed():
    typed = [
        "a=401",
        "b=8.2 GHz",
        "c=[1 mm, 2 mm]",
        "d=R&D #7: x",
        "e=007",
        "f=1.10",
        "g=true",
        "h=",
    ]
    values = [401, "8.2 GHz", ["1 mm", "2 mm"], "R&D #7: x", "007", "1.10", True, None]
    assert list(parse_overrides(typed).values()) == values
    assert parse_overrides([r"f=C:\runs\a", "n==1+1"]) == {"f": r"C:\runs\a", "n": "=1+1"}


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("sweep.points", "KEY=VALUE"),
        ("line.a=20 mm", "set it whole"),
        ("calibration.standards.3.name=x", "items 0 to 2"),
        ("sweep.powr=", "does not have it"),
    ],
)
def test_a_bad_override_is_named(tmp_path, override, words):
    with pytest.raises(vb.InputError, match=words):
        check(written(tmp_path, SLIDING), [override])


def test_the_schema_takes_every_shipped_configuration_and_no_misspelt_key():
    validator = jsonschema.Draft202012Validator(schema())
    validator.check_schema(validator.schema)
    for path in [*CONFIGS.glob("*.yaml"), *starters.DEMO.parent.glob("*.yaml")]:
        validator.validate(json.loads(json.dumps(yaml.safe_load(path.read_text("utf-8")))))
    assert validator.is_valid(SLIDING)
    assert not validator.is_valid({**SLIDING, "sweeep": {}})
    assert not validator.is_valid({**SLIDING, "procedure": {"kind": "one-port", "delay": "1 ps"}})


def test_a_new_method_may_need_a_key_and_reuse_the_name_of_another(monkeypatch):
    class Newcomer(CalibrationSpec):
        method: Literal["newcomer"]
        offsets: list[int]
        lines: int = 3

    monkeypatch.setitem(METHODS, "newcomer", Newcomer)
    keys = whole_schema._calibration_keys()

    def read(**data):
        return whole_schema._as_its_method(data, keys.model_validate)

    assert read(method="trl", lines=["0 mm", "5 mm"]).lines == [0, 5e-3]
    assert read(method="newcomer", offsets=[1], lines=4).lines == 4
    with pytest.raises(ValueError, match="offsets"):
        read(method="newcomer")
