"""What the package offers to programs: its names, their parameters, its flags and its keys.

`python -m tests.surface` prints them, in the form of the lists in `fixtures/released`.
"""

import dataclasses
import inspect
import io
import json
from contextlib import redirect_stdout
from importlib import import_module

import vnabench as vb
from vnabench.cli.app import execute
from vnabench.cli.parser import COMMANDS
from vnabench.formats import kits
from vnabench.procedures import events

PACKAGES = [
    "vnabench",
    "vnabench.analysis",
    "vnabench.calibration",
    "vnabench.calibration.multiport",
    "vnabench.calibration.sliding",
    "vnabench.cli",
    "vnabench.drivers",
    "vnabench.drivers.analyzers",
    "vnabench.formats",
    "vnabench.network",
    "vnabench.network.lines",
    "vnabench.procedures",
    "vnabench.report",
    "vnabench.simulator",
]
EVENTS = ["Notice", "Started", "StepBegan", "SweepTaken"]
ONE_PORT = """
sweep: {start: 1 GHz, stop: 2 GHz, points: 3}
bench: {analyzer: {driver: auto}}
procedure: {kind: one-port}
"""


def offered(folder):
    """Return each name with its parameters, or with None if it takes none."""
    found = {}
    for name, value in [*_exported(), *_returned(folder)]:
        found[name] = _parameters(value) if name[0] != "(" else None
        if inspect.isclass(value):
            found |= {f"{name}.{x}": _parameters(getattr(value, x, None)) for x in _members(value)}
    return found | dict.fromkeys([*_flags(), *_keys()])


def _exported():
    for package in map(import_module, PACKAGES):
        for name in getattr(package, "__all__", ()):
            yield f"{package.__name__}.{name}", getattr(package, name)
    yield from ((f"{events.__name__}.{name}", getattr(events, name)) for name in EVENTS)


def _returned(folder):
    """Classes that scripts are handed, and never import."""
    (config := folder / "one-port.yaml").write_text(ONE_PORT, encoding="utf-8")
    (device,) = vb.run(config, True, folder / "run").devices.values()
    with vb.simulate(config) as served:
        return [("(device)", type(device)), ("(simulation)", type(served))]


def _members(kind):
    own = [base for base in kind.__mro__ if base.__module__.startswith("vnabench")]
    fields = [x.name for x in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    names = {*fields, *(name for base in own for name in vars(base))}
    return sorted(name for name in names if name[0] != "_")


def _parameters(value):
    """Write "x" for a required parameter, "x=" for an optional one, and "*" as Python does."""
    if not callable(value) or not (inspect.isroutine(value) or inspect.isclass(value)):
        return None
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:
        return None
    words = []
    for each in parameters:
        if each.kind is each.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            words += ["*args=", "*"] if each.kind is each.VAR_POSITIONAL else ["**options="]
        elif each.name[0] != "_":
            words.append(each.name + "=" * (each.default is not each.empty))
    return words


def _flags():
    for command, (*_, options) in COMMANDS.items():
        yield f"command {command}"
        yield from (f"command {command} {name}" for name, *_ in options if name[0] == "-")


def _keys():
    with redirect_stdout(io.StringIO()) as printed:
        execute(["schema"])
    schemas = {"key": json.loads(printed.getvalue()), "kit": kits.KitSpec.model_json_schema()}
    for label, schema in schemas.items():
        yield from dict.fromkeys(_paths(schema, schema["$defs"], label + " "))


def _paths(node, definitions, path):
    """Yield each dotted key, and each word that a key may be set to."""
    if not isinstance(node, dict):
        return
    if "$ref" in node:
        node = definitions[node["$ref"].rpartition("/")[2]]
    for value in node.get("enum", [node["const"]] if "const" in node else []):
        yield f"{path.rstrip('.')} = {value}"
    for key, child in node.get("properties", {}).items():
        yield path + key
        yield from _paths(child, definitions, f"{path}{key}.")
    inner = [node.get("items"), node.get("additionalProperties")]
    for child in [*node.get("anyOf", []), *node.get("oneOf", []), *inner]:
        yield from _paths(child, definitions, path)


if __name__ == "__main__":
    import warnings
    from pathlib import Path
    from tempfile import TemporaryDirectory

    warnings.simplefilter("ignore", vb.VnabenchWarning)
    with TemporaryDirectory() as scratch:
        for name, words in offered(Path(scratch)).items():
            print(name if words is None else f"{name}\t{' '.join(words)}")
