"""The manual's keys, commands and signatures are those of the code, with none left out.

`test_findings.py` does the same for the codes of findings.
"""

import importlib
import inspect
import re
import typing
from dataclasses import fields

import pytest
from pydantic import BaseModel, TypeAdapter

from tests.manual import BLOCK, DOCS, PAGES, prose_of, text_of
from vnabench import analysis, calibration, drivers
from vnabench.cli.parser import COMMANDS
from vnabench.formats.kits import KitSpec, StandardSpec
from vnabench.formats.spec import LineSpec
from vnabench.procedures.config import starters
from vnabench.procedures.config.bench import StageSpec
from vnabench.procedures.config.controls import ControlSpec
from vnabench.procedures.job.schema import Config
from vnabench.procedures.kinds import KINDS
from vnabench.procedures.methods import METHODS
from vnabench.simulator.circuits import CIRCUITS


def section(page, heading):
    """Return the text under a heading, up to the next of any level."""
    text = prose_of(DOCS / f"{page}.md")
    return re.search(rf"^#+ {heading}\n(.*?)(?=^#|\Z)", text, re.MULTILINE | re.DOTALL)[1]


def rows(text, title):
    """Return the rows, by column, of the tables whose first column has this title."""
    found = []
    for table in re.findall(r"(?:^\|.*\n)+", text, re.MULTILINE):
        head, _, *body = (
            [cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]]
            for line in table.splitlines()
        )
        found += [dict(zip(head, row, strict=True)) for row in body if head[0] == title]
    return found


def quoted(text):
    return re.findall(r"`([^`]+)`", text)


def listed(text, title):
    return {name for row in rows(text, title) for name in quoted(row[title])}


# Keys


def models_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for part in typing.get_args(annotation) for model in models_in(part)]


def under(*keys):
    return [model for key in keys for model in models_in(Config.model_fields[key].annotation)]


SECTIONS = {
    ("configuration", "Configuration"): [Config],
    ("configuration", "sweep"): under("sweep"),
    ("configuration", "line"): [LineSpec],
    ("configuration", "bench"): under("bench"),
    ("configuration", "The stage"): [StageSpec],
    ("configuration", "A control"): [ControlSpec],
    ("configuration", "calibration"): under("calibration"),
    ("configuration", "procedure"): under("procedure"),
    ("configuration", "uncertainty"): under("uncertainty"),
    ("configuration", "limits, metrics and plots"): under("limits", "metrics", "plots"),
    ("configuration", "simulate"): under("simulate"),
    ("processing", "process"): under("process"),
    ("kits", "Keys of a kit"): [KitSpec],
    ("kits", "Keys of a standard"): [StandardSpec],
}
WITH_A_SECTION = {model for models in SECTIONS.values() for model in models}
every_section = pytest.mark.parametrize("place", SECTIONS, ids=lambda place: place[1])


def keys_of(models):
    """Return the keys of these groups, and of the groups in them that have no section."""
    keys = {}
    for model in models:
        for key, field in model.model_fields.items():
            keys = keys_of(set(models_in(field.annotation)) - WITH_A_SECTION) | keys | {key: field}
    # The keys that the stage shares with the other instruments are listed with the bench.
    shared = keys_of(under("bench")) if models == [StageSpec] else ()
    return {key: field for key, field in keys.items() if key not in shared}


@every_section
def test_the_keys_are_those_of_the_code(place):
    text, keys = section(*place), keys_of(SECTIONS[place])
    assert listed(text, "Key") - set(keys) == set()
    assert set(keys) - set(quoted(text)) == set()


@every_section
def test_the_defaults_are_those_of_the_code(place):
    keys = keys_of(SECTIONS[place])
    # Those that a stage's keys leave open are the driver's.
    axis = {x.name: x.default for x in fields(drivers.Axis)} if place[1] == "The stage" else {}
    for row in rows(section(*place), "Key"):
        if "Default" not in row:
            continue
        names, shown = quoted(row["Key"]), quoted(row["Default"])
        values = shown * len(names) if len(shown) == 1 else shown or [None] * len(names)
        for name, value in zip(names, values, strict=True):
            field = keys[name]
            default = axis.get(name, field.get_default(call_default_factory=True))
            if row["Default"] == "required":
                assert field.is_required(), name
            elif value is None:
                assert field.is_required() or not default or field.default_factory, name
            else:
                typed = {"true": True, "false": False, "1": 1}.get(value, value)
                parsed = TypeAdapter(field.rebuild_annotation()).validate_python(typed)
                assert parsed == pytest.approx(default), name


@pytest.mark.parametrize(
    ("page", "title", "names"),
    [
        ("procedures", "`kind`", KINDS),
        ("procedures", "`method`", METHODS),
        ("analysis", "`quantity`", [*analysis.QUANTITIES, "tdr", "impulse"]),
        ("analyzers", "Driver", drivers.driver_names("analyzer")),
        ("stages", "Driver", drivers.driver_names("switch")),
    ],
)
def test_the_choices_are_those_of_the_code(page, title, names):
    assert listed(prose_of(DOCS / f"{page}.md"), title) == set(names)


def test_the_stages_are_those_of_the_code():
    headings = re.findall(r"^### `(.+)`", text_of(DOCS / "stages.md"), re.MULTILINE)
    assert sorted(headings) == sorted(drivers.driver_names("stage"))


def test_the_simulated_circuits_have_the_keys_of_the_code():
    table = rows(section("configuration", "simulate"), "Element")
    shown = {quoted(row["Element"])[0]: set(quoted(row["Keys"])) for row in table}
    for name, build in CIRCUITS.items():
        assert shown[name] == set(inspect.signature(build).parameters) - {"setting"}, name


# Commands


def usages():
    table = rows(section("commands", "Commands"), "Command")
    return {words[0]: words[1:] for words in (quoted(row["Command"])[0].split() for row in table)}


def options_under(heading):
    return {option.split()[0] for option in listed(section("commands", heading), "Option")}


def test_the_commands_are_those_of_the_code():
    assert sorted(usages()) == sorted(COMMANDS)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_commands_options_are_those_of_the_code(command):
    words, options = usages()[command], {name: more for name, _, more in COMMANDS[command][2]}
    flags = {name for name in options if name.startswith("-")}
    required = {word for word in words if word.startswith("-")}
    optional = {word.strip("[]") for word in words if word.startswith("[-")}
    if "[OPTIONS]" in words:
        optional |= options_under(command) - required
    assert required == {name for name in flags if options[name].get("required")}
    assert optional == flags - required
    assert [word.replace("\\", "") for word in words if word[0] not in "-["] == [
        more["metavar"] + "..." * (more.get("nargs") == "+")
        for name, more in options.items()
        if name not in flags
    ]


def test_every_option_is_explained_and_exists():
    explained = {x.split()[0] for x in listed(prose_of(DOCS / "commands.md"), "Option")}
    flags = {name for *_, options in COMMANDS.values() for name, *_ in options if name[0] == "-"}
    assert explained == flags | {"--json"}


def test_the_starters_are_those_of_the_code():
    table = rows(section("commands", "Commands"), "Command")
    (init,) = (row["Does"] for row in table if row["Command"].startswith("`init"))
    assert {*quoted(init), *KINDS} - {"KIND.yaml"} == set(starters.KINDS)


# Python

PACKAGES = [
    importlib.import_module(f"vnabench{name}")
    for name in (
        "",
        ".network",
        ".formats",
        ".calibration",
        ".drivers",
        ".simulator",
        ".analysis",
        ".report",
    )
]
PUBLIC = {name: getattr(package, name) for package in PACKAGES for name in package.__all__}
# A name with brackets and no dot before it is a signature, where `...` stands for further optional
# arguments. Empty brackets are a call.
SIGNATURES = sorted(
    {
        match.groups()
        for page in PAGES
        for code in quoted(prose_of(page))
        if page.name != "architecture.md" and (match := re.fullmatch(r"(\w+)\((.+)\)", code))
        if match[1] not in ("Re", "dB", "u")  # headings of tables
    }
)


def described(parameters):
    return [(x.name, x.kind, x.default) for x in parameters]


@pytest.mark.parametrize(("name", "arguments"), SIGNATURES, ids=[x for x, _ in SIGNATURES])
def test_a_signature_is_that_of_the_code(name, arguments):
    stated = eval(f"lambda {arguments.removesuffix(', ...')}: None")
    shown = described(inspect.signature(stated).parameters.values())
    real = described(inspect.signature(PUBLIC[name]).parameters.values())
    if arguments.endswith("..."):
        real, rest = real[: len(shown)], real[len(shown) :]
        assert rest
        assert all(default is not inspect.Parameter.empty for *_, default in rest)
    assert shown == real


def test_every_public_function_is_in_the_manual():
    code = " ".join(x for page in PAGES for x in quoted(prose_of(page)))
    examples = " ".join(x for page in PAGES for _, x in BLOCK.findall(text_of(page)))
    words = set(re.findall(r"\w+", f"{code} {examples}"))
    assert [x for x, value in PUBLIC.items() if inspect.isfunction(value) and x not in words] == []


def test_every_function_in_a_table_is_public():
    names = {re.match(r"\w+", x)[0] for page in PAGES for x in listed(prose_of(page), "Function")}
    assert names - set(PUBLIC) == set()


@pytest.mark.parametrize(
    ("page", "function"),
    [("calibration", calibration.trl), ("sliding-short", calibration.sliding_short)],
)
def test_a_table_of_arguments_is_that_of_the_code(page, function):
    text, real = prose_of(DOCS / f"{page}.md"), set(inspect.signature(function).parameters)
    in_signature = re.findall(r"\w+", dict(SIGNATURES)[function.__name__])
    assert listed(text, "Argument") - real == set()
    assert real - listed(text, "Argument") - {*in_signature, "noise"} == set()
