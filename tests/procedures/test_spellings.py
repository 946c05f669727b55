"""Configurations as people type them: other spellings, other keyboards, and advice that works."""

import json
import pickle
import re

import pytest

import vnabench as vb
from vnabench.procedures.api.checking import check
from vnabench.procedures.api.loading import from_config
from vnabench.procedures.store.record import RECORD

CLEAN = """\
sweep:
  start: 1 GHz
  stop: 2 GHz
  points: 5
bench:
  analyzer:
    driver: keysight-pna
calibration:
  method: solt
  standards: [open, short, load, thru]
procedure:
  kind: two-port
"""
CALIBRATION = "calibration:\n  method: solt\n  standards: [open, short, load, thru]"


@pytest.fixture
def typed(tmp_path):
    """Save the clean file with some texts replaced, and with `more` below it."""

    def save(*pairs, more=""):
        text = CLEAN + more
        for old, new in zip(pairs[::2], pairs[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "c.yaml").write_text(text, encoding="utf-8")
        return tmp_path / "c.yaml"

    return save


def refusal(config, overrides=()):
    with pytest.raises(vb.FileError) as caught:
        check(config, overrides)
    return caught.value


@pytest.mark.parametrize(
    "pair",
    [
        ("solt", "SOLT"),
        ("solt", "TOSM"),
        ("analyzer", "analyser"),
        ("sweep", "Sweep"),
        ("load, thru", "Match, through"),
        ("load,", "{kind: match},"),
        ("procedure:\n  kind: two-port", "procedure: two-port"),
        ("procedure:\n  kind: two-port", "Procedure: 2 Port"),
        ("kind: two-port", "Kind: two_port"),
        ("  stop", "\u3000stop"),
        ("  ", "\u3000"),
        ("points: 5", "points:\u30005.0"),
    ],
)
def test_another_spelling_is_the_same_run(typed, pair):
    expected = check(typed())
    assert check(typed(*pair)) == expected


def test_dictionaries_and_overrides_are_respelt_but_not_the_users_own_words():
    config = {
        "sweep": {"start": "1 GHz", "stop": "2 GHz", "points": 5},
        "bench": {"Analyser": {"driver": "auto"}},
        "calibration": "SOL",
        "procedure": "one port",
        "notes": {"Analyser": "Match"},
    }
    sets = ["calibration.Kit=85052D", "bench.analyser.ports=1", "sweep.IF-bandwidth=1 kHz"]
    job = from_config(config, sets)
    assert job.document.data["calibration"] == {"method": "one-port", "kit": "85052D"}
    assert (job.config.bench.analyzer.ports, job.config.sweep.if_bandwidth) == (1, 1e3)
    assert job.config.notes == {"Analyser": "Match"}


def test_no_spelling_changes_what_is_fixed(typed, tmp_path):
    run = tmp_path / "run"
    vb.run(typed("analyzer", "analyser"), simulate=True, out=run)
    for change in ("Sweep.points=7", "procedure.Kind=one-port", "BENCH.vna.ports=4"):
        with pytest.raises(vb.InputError, match="cannot be changed now"):
            vb.reprocess(run, [change])
        with pytest.raises(vb.InputError, match="cannot change within a run"):
            vb.resume(run, overrides=[change])
    with pytest.raises(vb.InputError):
        vb.reprocess(run, ["Procedure=one-port"])
    vb.resume(run, overrides=["Bench.analyser.Timeout=5 s"])
    vb.reprocess(run, ["calibration.Method=SOLT"])
    record = json.loads((run / RECORD).read_bytes())
    assert record["reprocessed"]["configuration"] == record["configuration"]


def test_a_stored_run_opens_though_its_numbers_would_now_be_questioned(
    typed, tmp_path, monkeypatch
):
    config = typed("points: 5", "points: 2.000", "1 GHz", "1.500 MHz", "2 GHz", "2,5 GHz")
    with monkeypatch.context() as released:
        for name in ("slips", "unclear_points"):
            released.setattr(f"vnabench.procedures.config.document.{name}", lambda values: [])
        vb.run(config, simulate=True, out=tmp_path / "run")
    assert list(vb.reprocess(tmp_path / "run", ["name=x"]).network.f) == [1.5e6, 2.5e9]


@pytest.mark.parametrize(
    ("limit", "advice"),
    [
        ("max: -20 dB", "limits[0].max: unknown key; did you mean 'upper'?"),
        ("Minimum: -20 dB", "did you mean 'lower'?"),
        ("upper: -20 dB, guarded:true", "put a space after the colon, as in 'guarded: true'"),
        ("quantity: Return Loss, lower: 20 dB", "write 'db', in which a loss is negative"),
        ("upper: -20 dB, band: 1-2 GHz", "write it in square brackets"),
        ("upper: -20 dB, band: [1 GHz, 3 GHz]", "limits[0]: limit 'S11 dB': its band"),
    ],
)
def test_a_limit_in_a_data_sheets_words_gets_advice(typed, limit, advice):
    assert advice in str(refusal(typed(more=f"limits: [{{parameter: S11, {limit}}}]\n")))


def test_all_mistakes_come_at_once_with_their_lines(typed):
    error = refusal(
        typed(
            *("sweep", "swep", "1 GHz", "1e9", "points", "ponts"),
            *("analyzer", "analyser", "keysight-pna", "keysight-pan\n    timeout: 5"),
            *("short,", "shrot,", "two-port", "two-port\n  colour: red"),
            more="limits:\n- {parameter: S21, upper: -3}\n- {parameter: S21, lower: , uper: 0dB}\n",
        )
    )
    assert [(x.line, x.cause.split(":")[0]) for x in error.errors] == [
        (1, "swep"),
        (2, "swep.start"),
        (4, "swep.ponts"),
        (6, "bench.analyzer"),
        (8, "bench.analyzer.timeout"),
        (11, "calibration.standards[1]"),
        (14, "procedure.colour"),
        (16, "limits[0].upper"),
        (17, "limits[1].lower"),
        (17, "limits[1].uper"),
    ]
    assert str(pickle.loads(pickle.dumps(error))) == "\n".join(map(str, error.errors))


@pytest.mark.parametrize(
    ("pair", "words"),
    [
        (("points: 5", "zzz: 5"), "line 4: sweep.zzz: unknown key; choose from"),
        (("bench:", "qqq:"), "line 5: qqq: unknown key"),
        (("stop: 2 GHz", "step: 2 MHz"), "line 3: sweep.step: unknown key; the step follows"),
        (("points: 5", "points: 5\nkit: 85052D"), "it belongs under 'calibration'"),
        (("bench:", "bench:\n  analyser: {}"), "line 6: .*'analyzer', which is given too"),
        ((CALIBRATION, "calibration: solt"), "line 8: .*'kit'.*'standards'"),
        (("points: 5", "points: 2.000"), "line 4: .*thousands or decimals; write 2000 or 2$"),
        (("points: 5", "points: 2 000"), "line 4: .*if it marks thousands, write 2000$"),
        (("points: 5", "points: ２０１"), "line 4: .*ordinary digits; write 201$"),
        (("2 GHz", "2e9 GHz"), "line 3: .*beyond any analyser"),
        (("points: 5", "points：5"), "line 4: .*full-width colon"),
        (("start: ", "start："), "line 2: .*full-width colon"),
        (("kind: ", "kind："), "line 11: .*full-width colon"),
        (("driver: ", "driver："), "line 6: .*full-width colon"),
        (("analyzer:", "analyzer："), "line 6: .*full-width colon"),
        (("\n    driver: keysight-pna", " {driver：auto}"), "line 6: .*full-width colon"),
        (("\n    driver: keysight-pna", " {driver: auto，ports: 2}"), "line 6: .*full-width comma"),
        (("    driver", "\u3000driver"), "line 7: a full-width space"),
    ],
)
def test_one_mistake_is_one_line(typed, pair, words):
    message = str(refusal(typed(*pair)))
    assert re.search(words, message), message
    assert "\n" not in message


@pytest.mark.parametrize(
    ("old", "new", "wrong", "key", "meant"),
    [
        ("1 GHz", "1e9", "1e9", "start", 1e9),
        ("1 GHz", "1.5", "1.5", "start", 1.5e9),
        ("1 GHz", "915", "915", "start", 915e6),
        ("points: 5", "points: 5\n  if_bandwidth: 10", "10", "if_bandwidth", 10),
        ("points: 5", "step: 250 MHz", "step: 250 MHz", "points", 5),
        ("points: 5", "pionts: 7", "pionts", "points", 7),
        ("1 GHz\n  stop: 2 GHz", "1.500 MHz\n  stop: 2,5 GHz", "1.500 MHz", "start", 1.5e9),
    ],
)
def test_advice_works_when_followed(typed, old, new, wrong, key, meant):
    advice = re.search("(?:as in|write|mean) '(.*?)'", refusal(typed(old, new)).cause)[1]
    assert getattr(from_config(typed(old, new.replace(wrong, advice))).config.sweep, key) == meant


@pytest.mark.parametrize("number", ["1.500", "1.125", "1.000", "1,500", "1,125", "1,000"])
def test_either_reading_of_an_unclear_number_can_be_had(typed, number):
    cause = refusal(typed("1 GHz", f"{number} MHz", "2 GHz", "2,5 GHz")).cause
    offered = re.findall(r"\d[\d.,]*", cause.rpartition("write")[2])
    jobs = (from_config(typed("1 GHz", f"{x} MHz", "2 GHz", "2,5 GHz")) for x in offered)
    thousands = int(number[0] + number[2:])
    assert {job.config.sweep.start for job in jobs} == {thousands * 1e3, thousands * 1e6}


def test_each_limit_is_checked_though_another_is_wrong(typed):
    entries = ["S31, upper: 0 dB", "S21, upper: 3", "S11, upper: -9 dB", "S14, upper: 0 dB"]
    more = "limits:\n" + "".join(f"- {{parameter: {entry}}}\n" for entry in entries)
    assert [error.line for error in refusal(typed(more=more)).errors] == [14, 15, 17]


def test_only_a_method_that_suits_the_procedure_is_offered(typed):
    cause = refusal(typed("solt", "slot", "two-port", "one-port")).cause
    assert "one-port" in cause
    assert "solt" not in cause
    assert refusal(typed("solt", "slot")).cause.endswith("did you mean 'solt'?")


def test_the_advice_on_standards_works(typed):
    cause = refusal(typed(CALIBRATION, "calibration: {method: solt}")).cause
    advice = re.search("as in '(.*?)'", cause)[1]
    assert check(typed(CALIBRATION, f"calibration: {{method: solt, {advice}}}")).sweeps == 8


def test_clear_numbers_are_not_questioned(typed):
    pairs = ("1 GHz", "1.500 MHz", "points: 5", "points: 201.000")
    sweep = from_config(typed(*pairs, more="notes: {room: '23,5 C'}")).config.sweep
    assert (sweep.start, sweep.points) == (1.5e6, 201)


@pytest.mark.parametrize(
    ("text", "serials"),
    [
        *((f"[A1{mark}A2{mark}007]", "A1|A2|007") for mark in ("，", "、", ";", "; ", "；", "\t")),
        ("[\nA1\nA2\n007\n]", "A1|A2|007"),
        ("[SN 1\n    SN 2]", "SN 1|SN 2"),
        ("[A1, A2\n    A3, A4，A5]", "A1|A2|A3|A4|A5"),
        ("\n  - A1、A2\n  - A3", "A1|A2|A3"),
        ("[SN 1, SN\n    2]", "SN 1|SN 2"),
        ("[A;1, B;2]", "A;1|B;2"),
        ("['A;1']", "A;1"),
        ("[1.10;1.20]", "1.10|1.20"),
    ],
)
def test_serials_as_they_are_pasted(typed, text, serials):
    job = from_config(typed(more=f"batch:\n  serials: {text}\n"))
    assert job.config.batch.serials == serials.split("|")


def test_serials_in_an_override(typed):
    assert from_config(typed(), ["batch.serials=[a;b]"]).config.batch.serials == ["a", "b"]


@pytest.mark.parametrize("text", ["[A1 A2 A3]", "[A1, A2;A3]"])
def test_unclear_serials_are_refused(typed, text):
    assert "one serial or several" in refusal(typed(more=f"batch: {{serials: {text}}}")).cause


@pytest.mark.parametrize(("delay", "doubts"), [("29 ns", 1), ("29 ps", 0)])
def test_a_delay_in_the_wrong_unit_is_doubted(typed, delay, doubts):
    found = check(typed("[open,", f"[{{kind: open, delay: {delay}}},"))
    assert [x.code for x in found.findings] == ["doubtful-standard"] * doubts
