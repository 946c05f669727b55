"""What a supply is sent, and what is left of it however a run ends."""

import warnings

import numpy as np
import pytest

import vnabench as vb
from tests.procedures.supply import served_supply
from vnabench.procedures import DeviceDone, SweepTaken
from vnabench.procedures.api.checking import check
from vnabench.procedures.plan.experiment import Control
from vnabench.units import parse_in_unit

BIAS = {
    "unit": "V",
    "range": ["0 V", "10 V"],
    "set": "VOLT {value}",
    "read": "VOLT?",
    "before": ["OUTP ON"],
    "after": ["VOLT 0", "OUTP OFF"],
    "timeout": "0.3 s",
}
OFF = ["VOLT 0", "OUTP OFF"]
BASE = {
    "sweep": {"start": "200 MHz", "stop": "800 MHz", "points": 5},
    "bench": {"analyzer": {"driver": "keysight-pna"}},
    "calibration": {"method": "one-port", "standards": ["open", "short", "load"]},
    "procedure": {"kind": "one-port"},
}


def config(vary=("1 V", "2500 mV", "4 V"), others=None, **keys):
    bias = {key: x for key, x in {**BIAS, **keys}.items() if x is not None}
    bench = {**BASE["bench"], "controls": {"bias": bias, **(others or {})}}
    return {**BASE, "bench": bench, "vary": {"bias": vary}}


class Lab:
    def __init__(self, supply, served, folder):
        self.supply, self.served, self.folder = supply, served, folder
        self.on_at_prompts = []

    def ask(self, text):
        self.on_at_prompts.append(self.supply.on)
        return self.served.obey(text.replace("device 'A'", "the device").replace("'B'", "'A'"))

    def run(self, keys, **options):
        reach = {
            f"bench.controls.{x}.address": self.supply.address for x in keys["bench"]["controls"]
        }
        reach["bench.analyzer.address"] = self.served.addresses["analyzer"]
        return vb.run(keys, out=self.folder, overrides=reach, **{"ask": self.ask, **options})


@pytest.fixture
def lab(tmp_path):
    with served_supply() as supply, vb.simulate(BASE) as served:
        yield Lab(supply, served, tmp_path / "run")


def after_sweep(name, error):
    def listen(event):
        if isinstance(event, SweepTaken) and event.name == name:
            raise error

    return listen


def test_the_first_value_is_read_back_before_the_output_goes_on(lab):
    result = lab.run(config(others={"current": {"unit": "A", "read": "MEAS:CURR?"}}))
    assert lab.supply.commands == ["VOLT 1", "OUTP ON", "VOLT 2.5", "VOLT 4", *OFF]
    first = lab.supply.log.index("VOLT 1")
    assert lab.supply.log[first : first + 3] == ["VOLT 1", "VOLT?", "OUTP ON"]
    assert result.table()[["bias", "current"]].values.tolist() == [
        [1, 0.01],
        [2.5, 0.025],
        [4, 0.04],
    ]
    assert (lab.supply.connections, any(lab.on_at_prompts)) == (1, False)


def test_no_output_goes_on_until_every_control_has_its_value(lab):
    keys = config(["1 V"], {"gate": {"unit": "V", "set": "GATE {value}", "after": "GATE 0"}})
    lab.run({**keys, "vary": {"bias": ["1 V"], "gate": ["-1.5e-5 V"]}})
    assert lab.supply.commands == ["VOLT 1", "GATE -0.000015", "OUTP ON", "GATE 0", *OFF]


def test_it_is_off_while_the_devices_of_a_batch_are_changed(lab):
    def listen(event):
        lab.on_at_prompts.append(isinstance(event, DeviceDone) and lab.supply.on)

    result = lab.run({**config(["1 V", "2 V"]), "batch": {"serials": ["A", "B"]}}, on_event=listen)
    assert lab.supply.commands == ["VOLT 1", "OUTP ON", "VOLT 2", *OFF] * 2
    assert list(result.table()["serial"]) == ["A", "A", "B", "B"]
    assert not any(lab.on_at_prompts)


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_it_goes_off_however_the_run_ends_and_resuming_sets_it_again(lab, error):
    with pytest.raises(error):
        lab.run(config(), on_event=after_sweep("state-0001-device", error))
    assert lab.supply.commands == ["VOLT 1", "OUTP ON", *OFF]
    result = vb.resume(lab.folder, ask=lab.ask)
    assert lab.supply.commands[4:] == ["VOLT 2.5", "OUTP ON", "VOLT 4", *OFF]
    assert list(result.table()["bias"]) == [1, 2.5, 4]


def test_a_first_value_that_is_not_taken_never_reaches_the_device(lab):
    lab.supply.volts = 9.0
    lab.supply.meddle = lambda line: "ignore" if line == "VOLT 1" else None
    with pytest.raises(vb.InstrumentError, match="bias reads 9 V in place of 1 V"):
        lab.run(config())
    assert lab.supply.commands == ["VOLT 1", *OFF]


def test_a_sweep_during_which_the_supply_tripped_is_not_kept(lab):
    def trip(line):
        if line == "VOLT?" and lab.supply.log[-3:-1] == ["VOLT 2.5", "VOLT?"]:
            lab.supply.volts = 0.0

    lab.supply.meddle = trip
    with pytest.raises(vb.InstrumentError, match=r"reads 0 V in place of 2\.5 V"):
        lab.run(config())
    assert [file.stem for file in lab.folder.glob("raw/state*")] == ["state-0001-device"]


@pytest.mark.parametrize("odd", ["hang up", "ignore", "OVP", "1,2", "9.91E37"])
def test_after_arrives_although_the_link_has_failed(lab, odd):
    once = iter([odd])
    lab.supply.meddle = lambda x: next(once, None) if x == "VOLT?" and lab.supply.on else None
    with pytest.raises(vb.InstrumentError):
        lab.run(config())
    assert (lab.supply.on, lab.supply.volts) == (False, 0)


def test_a_supply_that_cannot_be_switched_off_is_told_of(lab):
    lab.supply.meddle = lambda line: "hang up" if line == "VOLT 0" else None
    with pytest.raises(vb.InstrumentError) as caught:
        lab.run(config())
    assert any("'bias' may still be on" in note for note in caught.value.__notes__)
    assert not lab.supply.on


def test_a_ramp_goes_from_where_it_stands_and_back_to_its_park(lab):
    lab.supply.volts = 3.0
    lab.run(config(["1 V", "2.5 V"], ramp={"step": "1 V", "every": 0}, park=0, after="OUTP OFF"))
    assert lab.supply.levels == pytest.approx([2, 1, 0, 1, 1.75, 2.5, 5 / 3, 5 / 6, 0])
    assert (lab.supply.commands[3], lab.supply.commands[-1]) == ("OUTP ON", "OUTP OFF")


MAGNET = {"ramp": {"step": "1 V", "every": 0}, "park": 0, "after": "OUTP OFF"}


def test_parking_goes_on_from_the_true_value_after_the_link_has_dropped(lab):
    once = iter(["hang up"])
    lab.supply.meddle = lambda x: next(once, None) if lab.supply.levels[-2:] == [4, 3] else None
    lab.run(config(["4 V"], **MAGNET))
    assert lab.supply.commands[-5:] == ["VOLT 3", "VOLT 2", "VOLT 1", "VOLT 0", "OUTP OFF"]


def test_a_supply_that_has_tripped_is_not_raised_again_for_parking(lab):
    def trip(line):
        if line == "VOLT?" and lab.supply.volts == 4:
            lab.supply.volts = 0.0

    lab.supply.meddle = trip
    with pytest.raises(vb.InstrumentError):
        lab.run(config(["4 V"], **MAGNET))
    assert lab.supply.commands[-3:] == ["VOLT 4", "VOLT 0", "OUTP OFF"]


def test_one_that_is_found_beyond_its_range_is_left_alone(lab):
    lab.supply.volts = 12.0
    with pytest.raises(vb.InstrumentError, match="stands at 12 V"):
        lab.run(config(**MAGNET))
    assert lab.supply.commands == []


@pytest.mark.parametrize(
    ("keys", "line"),
    [({"others": {"current": {"read": "MEAS:CURR?"}}}, "MEAS:CURR?"), ({"read": None}, "VOLT 2.5")],
)
def test_a_restart_shows_also_to_a_sensor_and_without_a_read_back(lab, keys, line):
    once = iter(["hang up"])
    lab.supply.meddle = lambda x: next(once, None) if x == line and lab.supply.on else None
    with pytest.raises(vb.InstrumentError):
        lab.run(config(**keys))
    assert not list(lab.folder.glob("raw/state-0002*"))


def test_a_thermometer_that_leaves_its_value_is_a_fault(lab):
    lab.supply.meddle = lambda x: "9" if x == "MEAS:VOLT?" and any(swept) else None
    swept, steady = [], {"within": "50 mV", "duration": "1 ms", "read": "MEAS:VOLT?"}
    keys = {**config(["1 V"], steady=steady), "sweep": {**BASE["sweep"], "repeats": 2}}
    with pytest.raises(vb.InstrumentError, match="reads 9 V in place of 1 V"):
        lab.run(
            keys, on_event=lambda x: swept.append(isinstance(x, SweepTaken) and "state" in x.name)
        )


@pytest.mark.parametrize(
    ("value", "reading", "agrees"),
    [(10, 10.09, True), (10, 10.2, False), (0.01, 0, False), (0.01, 0.0105, True), (0, 5e-4, True)],
)
def test_the_usual_tolerance_suits_values_of_any_size(value, reading, agrees):
    assert Control("bias", "V", [0, 0.01, 1, 10]).agrees(value, reading) is agrees


def test_a_wait_lasts_until_the_reading_has_stayed(lab):
    readings = iter([0.2, 0.99, 0.5, 0.98])
    lab.supply.meddle = lambda x: str(next(readings, 1.01)) if x == "MEAS:VOLT?" else None
    steady = {"within": "50 mV", "duration": "50 ms", "read": "MEAS:VOLT?"}
    (device,) = lab.run(config(["1 V"], steady=steady)).devices.values()
    assert lab.supply.log.index("OUTP ON") < lab.supply.log.index("MEAS:VOLT?")
    assert device.states[0].facts["bias"] == "1 V (read back: 1.01 V)"


def test_a_reading_that_never_settles_is_a_fault(lab):
    lab.supply.meddle = lambda line: "0.5" if line == "VOLT?" else None
    with pytest.raises(vb.InstrumentError, match=r"not stayed within 0\.1 V of 1 V"):
        lab.run(config(steady={"within": "0.1 V", "duration": "20 ms", "timeout": "50 ms"}))
    assert "OUTP ON" not in lab.supply.log


def test_a_sensor_needs_no_vary_and_tells_when_it_is_out_of_range(lab):
    lab.supply.volts = 7.0
    sensor = {"unit": "V", "read": "VOLT?", "range": ["0 V", "5 V"]}
    with pytest.warns(vb.VnabenchWarning, match="reads outside 0 V to 5 V"):
        result = lab.run({**BASE, "bench": {**BASE["bench"], "controls": {"rail": sensor}}})
    assert list(result.table()["rail"]) == [7]
    assert lab.supply.log == ["VOLT?"] * 4


def test_a_simulated_run_opens_no_address(lab):
    vb.run(config(address=lab.supply.address), simulate=True, out=lab.folder)
    assert lab.supply.connections == 0


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (config(["1 V", "11 V"]), "11 V is outside the range of 0 V to 10 V"),
        (config({"start": "-1 V", "stop": "1 V", "count": 3}), "-1 V is outside"),
        (config(["1 V", "2 A"]), "'2 A' is not in V"),
        (config([1, 2]), "needs its unit, as in '1 V'"),
        (config(["1 V; OUTP ON"]), "is not in V"),
        (config([float("nan")]), "is not a value in V"),
        (config([]), "vary.bias"),
        (config({"every": "1 s", "count": 2}), "'every' belongs to time"),
        (config(set="VOLT"), "mark where the number goes"),
        (config(set="VOLT {value.real}"), "mark where the number goes"),
        (config(after=["VOLT 0\nOUTP ON"]), "one line of ASCII"),
        (config(before=["VOLT {value}"]), "only 'set' takes"),
        (config(park="12 V"), "outside the range"),
        (config(read=None, ramp={"step": "1 V"}), "give 'read'"),
        (config(ramp={"step": "0 V"}, park=0), "above zero"),
        (config(ramp={"step": "1 V"}), "give 'park'"),
        (config(after=["OUTP CH1", "OFF"]), 'write "OUTP CH1,OFF"'),
        (config({"start": "0 V", "stop": "1 V", "step": "0.3 V"}), "whole number of times"),
        (config(unit=None), "state its 'unit'"),
        (config(manual=True), "does not go with 'manual'"),
        (config(set=None, before=None, after=None), "is only read"),
        (config(others={"power": {"read": "X?"}}), "built in"),
        (config(others={"verdict": {"read": "X?"}}), "another column 'verdict'"),
        ({**config(), "vary": {"bais": ["1 V"]}}, "did you mean 'bias'"),
        ({**config(), "vary": {"bias": ["1 V"], "time": {"every": "1 s"}}}, "must be the first"),
        ({**config(), "vary": {"time": ["1 s", "2 s"]}}, "start at 0 s"),
    ],
)
def test_mistakes_are_refused_before_anything_is_sent(lab, keys, message):
    with pytest.raises(vb.InputError, match=message):
        lab.run(keys)
    assert (lab.supply.connections, lab.folder.exists()) == (0, False)
    with pytest.raises(vb.InputError, match=message):
        check(keys)


def test_a_power_that_the_analyser_lacks_is_refused_before_the_first_prompt(lab):
    keys = {**config(), "vary": {"bias": ["1 V"], "power": ["0 dBm", "90 dBm"]}}
    with pytest.raises(vb.VnabenchError, match=r"(?i)pow"):
        lab.run(keys)
    assert (lab.on_at_prompts, "OUTP ON" in lab.supply.log) == ([], False)


def test_a_function_is_given_numbers_in_its_unit_and_its_read_back_is_checked(tmp_path):
    field, seen = {"unit": "mT", "range": ["0 T", "1 T"]}, []
    keys = {**BASE, "bench": {**BASE["bench"], "controls": {"field": field}}}
    keys["vary"] = {"field": ["0.1 T", 200, np.float64(300)]}
    with pytest.raises(vb.InstrumentError, match="field reads 250 mT in place of 300 mT"):
        vb.run(keys, True, tmp_path, controls={"field": lambda x: min(x, 250)})
    result = vb.resume(tmp_path, controls={"field": seen.append})
    assert (seen, list(result.table()["field"])) == ([300], [100, 200, 300])
    assert list(vb.reprocess(tmp_path).table()["field"]) == [100, 200, 300]


def test_a_real_run_does_not_go_on_without_its_function(lab):
    keys = {**BASE, "bench": {**BASE["bench"], "controls": {}}, "vary": {"field": [1, 2]}}
    with pytest.raises(ZeroDivisionError):
        lab.run(keys, controls={"field": lambda x: None if x == 1 else 1 / 0})
    with pytest.raises(vb.InputError, match="'field' is neither"):
        vb.resume(lab.folder, ask=lab.ask)


def test_the_operator_sets_a_manual_control_and_may_go_back_one_value(lab):
    keys = {**BASE, "vary": {"angle": ["0 deg", "30 deg", "60 deg"]}}
    keys["bench"] = {"analyzer": {**BASE["bench"]["analyzer"]}}
    keys["bench"]["analyzer"]["address"] = lab.served.addresses["analyzer"]
    keys["bench"]["controls"] = {"angle": {"manual": True, "unit": "deg"}}
    asked, back = [], iter(["r"])

    def ask(text):
        asked.extend([text.partition(".\n")[0]] * text.startswith("Set"))
        return next(back, "") if "60 deg" in text else lab.served.obey(text)

    with warnings.catch_warnings(action="error", category=vb.VnabenchWarning):
        result = vb.run(keys, out=lab.folder, ask=ask)
    assert asked == [f"Set angle to {x} deg" for x in (0, 30, 60, 30, 60)]
    assert list(result.table()["angle"]) == [0, 30, 60]


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("500 mV", "V", 0.5),
        ("0,2 T", "mT", 200),
        ("2 GHz", "MHz", 2000),
        ("5 µA", "mA", 0.005),
        ("1 in", "mm", 25.4),
        ("-3 °C", "°C", -3),
        ("2 h", "s", 7200),
        ("20 mK", "K", 0.02),
    ],
)
def test_a_value_may_be_written_in_a_multiple_of_the_unit(text, unit, value):
    assert parse_in_unit(text, unit) == value


@pytest.mark.parametrize(("text", "unit"), [("5 mv", "V"), ("300 K", "°C"), ("1 mW", "dBm")])
def test_no_other_unit_is_guessed_at(text, unit):
    with pytest.raises(vb.InputError, match="is not in"):
        parse_in_unit(text, unit)
