import io

import pytest

from tests.drivers.stages.rig import MM, TRAVEL
from vnabench.drivers import Axis, open_stage
from vnabench.errors import InputError


def operator(*answers):
    def prompt(message, wanted):
        prompt.asked.append((message, wanted))
        return answers[len(prompt.asked) - 1]

    prompt.asked = []
    return prompt


def test_it_asks_for_the_reading_on_the_scale_and_names_the_side():
    prompt = operator("", "", "")
    axis = Axis(TRAVEL, zero=25 * MM, direction=-1)
    with open_stage("manual", axis=axis, prompt=prompt) as stage:
        reached = [stage.move_to(distance * MM) for distance in (5, 7.5004, 6)]
        assert (stage.manual, stage.homed) == (True, True)
        assert stage.position() == reached[-1]
    assert reached == pytest.approx([5 * MM, 7.5 * MM, 6 * MM], abs=1e-12)
    assert [wanted for _, wanted in prompt.asked] == pytest.approx([20 * MM, 17.5 * MM, 19 * MM])
    assert [message.partition(". Press")[0] for message, _ in prompt.asked] == [
        "Set the micrometer to 20.000 mm, coming from 20.200 mm or above",
        "Set the micrometer to 17.500 mm",
        "Set the micrometer to 19.000 mm, coming from 19.200 mm or above",
    ]


@pytest.mark.parametrize(
    "typed", ["12.52", " 12,52\r\n", "12.52 mm", "12.52MM", "12520 µm", "1.252e1", "１２.５２"]
)
def test_the_typed_reading_is_the_one_used(typed):
    stage = open_stage("manual", travel=TRAVEL, prompt=operator(typed))
    assert stage.move_to(12.5 * MM) == pytest.approx(12.52 * MM, abs=1e-12)


def test_an_inch_micrometer():
    prompt = operator("0.501")
    stage = open_stage("manual", travel=TRAVEL, unit="in", prompt=prompt)
    assert stage.move_to(12.7 * MM) == pytest.approx(12.7254 * MM)
    assert "to 0.50000 in" in prompt.asked[0][0]


@pytest.mark.parametrize(
    ("slip", "remark"),
    [
        ("125", "beyond the travel"),
        ("15.2", "far off"),
        ("twelve", "cannot be used"),
        ("nan", "cannot be used"),
        ("12.5 kg", "not a unit of length"),
        ("12,500", "comma"),
    ],
)
def test_a_slip_is_asked_about_again(slip, remark):
    prompt = operator(slip, "12.51")
    stage = open_stage("manual", travel=TRAVEL, prompt=prompt)
    assert stage.move_to(12.5 * MM) == pytest.approx(12.51 * MM)
    assert remark in prompt.asked[1][0]


def test_a_far_reading_counts_once_it_is_typed_twice():
    stage = open_stage("manual", travel=TRAVEL, prompt=operator("13", "13.0"))
    assert stage.move_to(12.5 * MM) == pytest.approx(13 * MM)


def test_it_gives_up_on_nonsense_and_forgets_the_position():
    stage = open_stage("manual", travel=TRAVEL, prompt=operator("", *"xxxxx"))
    stage.move_to(5 * MM)
    with pytest.raises(InputError, match="no usable reading"):
        stage.move_to(6 * MM)
    with pytest.raises(InputError, match="not known"):
        stage.position()


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_the_default_prompt_is_the_terminal(monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", Terminal("5.01\n"))
    assert open_stage("manual", travel=TRAVEL).move_to(5 * MM) == pytest.approx(5.01 * MM)
    shown = capsys.readouterr()
    assert (shown.out, "5.000 mm" in shown.err) == ("", True)


@pytest.mark.parametrize("stdin", [io.StringIO("\n"), Terminal(""), None])
def test_no_terminal_is_never_taken_for_done(monkeypatch, stdin):
    monkeypatch.setattr("sys.stdin", stdin)
    with pytest.raises(InputError, match="no terminal"):
        open_stage("manual", travel=TRAVEL).move_to(5 * MM)


def test_it_needs_a_travel_and_no_address():
    with pytest.raises(InputError, match="needs 'travel'"):
        open_stage("manual").move_to(0)
    with pytest.raises(InputError, match="no address"):
        open_stage("manual", "COM3", travel=TRAVEL)
    with pytest.raises(InputError, match="chosen with 'channel'"):
        open_stage("manual", axis=1)
