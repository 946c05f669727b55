from typing import Annotated, Literal

import jsonschema
import pytest
from pydantic import Field

from vnabench import Coax, FileError, Waveguide
from vnabench.formats.spec import Frequency, Length, LineSpec, Power, Sigma, Spec, Text, validate
from vnabench.formats.yaml_file import parse_yaml


class Steps(Spec):
    start: Length
    step: Length
    count: int = Field(ge=3)


class Span(Spec):
    start: Length
    stop: Length
    count: int


class Slide(Spec):
    kind: Literal["slide"]
    positions: list[Length] | Span | Steps | Literal["auto"]


class Load(Spec):
    kind: Literal["load"]
    load: Sigma = 0


class Job(Spec):
    name: Text = ""
    band: tuple[Frequency, Frequency] | None = None
    power: Power = 0
    line: LineSpec | None = None
    steps: list[Annotated[Slide | Load, Field(discriminator="kind")]] = Field([])


def job(text):
    document = parse_yaml(text, "job.yaml")
    return validate(Job, document.data, "job.yaml", document.line)


GOOD = """
name: 1.10
band: [0, 8.2 GHz]
power: -10 dBm
line: bj100
steps:
  - {kind: slide, positions: {start: 0 mm, step: 2.5 mm, count: 8}}
  - {kind: load, load: 1e-4}
"""


def test_values_are_si():
    found = job(GOOD)
    assert (found.name, found.band, found.power) == ("1.10", (0, 8.2e9), -10)
    assert (found.steps[0].positions.step, found.steps[1].load) == (2.5e-3, 1e-4)


def test_the_schema_takes_what_the_model_takes():
    schema = jsonschema.Draft202012Validator(Job.model_json_schema())
    assert schema.is_valid(parse_yaml(GOOD, "job.yaml").data)
    for bad in ({"power": -10}, {"nme": "x"}, {"line": {"width": "1 mm"}}, {"line": 90}):
        assert not schema.is_valid(bad)


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("Coax", Coax()),
        ("{name: coax, eps_r: 2.1}", Coax(2.1)),
        ("{kind: coax, loss_tangent: 1e-4}", Coax(loss_tangent=1e-4)),
        ("{name: WR90, conductivity: 58 MS/m}", Waveguide("WR-90", conductivity=58e6)),
        ("{a: 120 mil, b: 60 mil}", Waveguide(a=3.048e-3, b=1.524e-3)),
    ],
)
def test_lines(text, line):
    assert job(f"line: {text}").line.build() == line


def positions(text):
    return f"steps:\n- kind: slide\n  positions: {text}"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", ": the file is empty"),
        ("- a", ": expected a group of keys, not a list"),
        ("name: a\npowr: 0 dBm", "line 2: powr: unknown key; did you mean 'power'?"),
        ("power: 0", "power: '0' needs a unit of power"),
        ("power:", "power: the value is missing; give a value such as '-10 dBm'"),
        ("name: [a]", "name: expected text, not a list"),
        ("band: [1 GHz]", "band: the list is too short"),
        ("band: [1 GHz, 2 GHz, 3 GHz]", "band: give at most 2 entries"),
        ("band:\n- 1 GHz\n- 2 mm", "line 3: band[1]: 'mm' is not a unit of frequency"),
        ("line: WR-91", "line: 'WR-91' is not a known line; did you mean 'WR-90'?"),
        ("line: {eps_r: 2}", "line: say which line"),
        ("line: {name: coax, a: 1 mm}", "line: a line is either"),
        (
            "line:\n  name: coax\n  eps_t: 2",
            "line 3: line.eps_t: unknown key; did you mean 'eps_r'",
        ),
        ("steps: [{kind: slid}]", "steps[0].kind: 'slid' is not a choice here; did you mean 'sl"),
        ("steps: [{knd: load}]", "steps[0].knd: unknown key; did you mean 'kind'?"),
        ("steps: [{load: 1}]", "steps[0].kind: this key is missing"),
        ("steps: [{kind: load, load: -1}]", "steps[0].load: an uncertainty cannot be negative"),
        ("steps: [{kind: load, load: 1, lod: 1}]", "steps[0].lod: unknown key"),
        ("steps: [{kind: slide}]", "steps[0].positions: this key is missing"),
        (positions("[1 mm, 2]"), "line 3: steps[0].positions[1]: '2' needs a unit"),
        (positions("{start: 0, step: 1 mn, count: 3}"), "positions.step: 'mn' is not a unit"),
        (positions("{start: 0, step: 1 mm, cont: 3}"), "positions.cont: unknown key; did you"),
        (positions("{start: 0, step: 1 mm}"), "positions.count: this key is missing"),
        (positions("{start: 0, step: 1 mm, count: 2}"), "count: must be greater than or equal"),
        (positions("{start: 0, step: 1 mm, count: true}"), "count: expected a whole number"),
        (positions("{start: 0, stop: 1 mm, count: 2.5}"), "expected a whole number, not '2.5'"),
        (positions("atuo"), "positions: expected a list or a group of keys or 'auto', not 'atuo'"),
    ],
)
def test_one_short_error_says_where_and_why(text, message):
    with pytest.raises(FileError) as caught:
        job(text)
    assert str(caught.value).startswith("job.yaml")
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)
