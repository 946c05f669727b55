"""The commands and their options.

This is argparse and imports no work, so that `--help` and `info` start about as fast as numpy.
Each command is the function of its name in the given module, and takes its options as keywords.
"""

import argparse
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from vnabench._version import __version__
from vnabench.errors import InputError, suggestion

_Option = tuple[str, str, dict[str, Any]]


def _value(name: str, metavar: str, meaning: str, **more: Any) -> _Option:
    return name, meaning, {"metavar": metavar, **more}


def _path(name: str, metavar: str, meaning: str, **more: Any) -> _Option:
    return _value(name, metavar, meaning, type=_typed_path, **more)


def _typed_path(text: str) -> Path:
    if not text.strip():
        # As from a variable that is not set. It would mean the working directory.
        raise argparse.ArgumentTypeError("the name is empty")
    # Windows leaves the tilde to the program.
    return Path(text).expanduser() if text[:2] in ("~/", f"~{os.sep}") else Path(text)


def _many(name: str, metavar: str, meaning: str, **more: Any) -> _Option:
    return _value(name, metavar, meaning, action="append", default=[], **more)


def _set(example: str) -> _Option:
    return _many("--set", "KEY=VALUE", f"change a key, as in {example}", dest="overrides")


def _flag(name: str, meaning: str, **more: Any) -> _Option:
    return name, meaning, {"action": "store_true", **more}


_CONFIG = _path("config", "CONFIG", "a YAML configuration")
_FOLDER = _path("folder", "DIR", "a run's folder")
_RUN_OUT = _path("--out", "DIR", "the run's folder; by default a new one in runs")
_RESULT = _path("--out", "FILE", "the result: .sNp, .ts, .cti or .csv", required=True)
_SIMULATE = _flag("--simulate", "use a simulated bench")
_CALIBRATE_ONLY = _flag("--calibrate-only", "stop once the calibration is saved and verified")
_REPEAT = _many("--repeat", "SWEEP", "take it again; or a serial number, or 'last'")
_YES = _flag("--yes", "skip confirmations, but no step that needs hands")
_LIVE = _flag("--live", "show and steer the run on a page in the browser")
_SET = _set("sweep.points=401")
_JUNIT = _path("--junit", "FILE", "write the limits as JUnit XML here too")
_NOISE = _value("--noise", "SIGMA", "of each part of a reading", type=float)
_VISA_LIBRARY = _value("--visa-library", "NAME", "a vendor's library, as in @ivi")
_JSON = _flag("--json", "print one JSON object on standard output", dest="as_json")
_READING = [
    _value("--select", "NAME", "one of several networks in the file: its name or number"),
    _value("--repeats", "first|last", "the row to keep where a frequency is repeated"),
    _value("--in-format", "RI|MA|DB", "what the input holds, whatever it says"),
    _value("--in-unit", "UNIT", "of the input's frequencies, whatever it says"),
]
_FIT = [
    _value("files", "FILE", "a file for each position in order, or one table", nargs="+"),
    _path("--out", "FILE", "the result: .sNp, .ts, .cti or .csv; or a page, .html", required=True),
    _value("--positions", "LIST", "of the short, as in 0,2.5,5"),
    _value("--unit", "UNIT", "of the positions, as in mm"),
    _value("--line", "LINE", "what the short slides in: coax, or a guide such as WR-90"),
    _value("--eps-r", "NUMBER", "of the line's filling", type=float),
    _value(
        "--ideals",
        "FILE",
        "instead of positions, the definition of each termination",
        nargs="+",
        action="extend",
        default=[],
    ),
    _value("--band", "LOW:HIGH", "use only this part, as in 3GHz:18GHz"),
    _value("--frequency", "VALUE", "for a table that states none"),
    _value("--port", "N", "which port of the files was driven; 1 by default", type=int, default=1),
    _value("--delay", "TIME", "the device's rough one-way delay; suggests the sign of S21"),
    _value("--phase", "AT:VALUE", "the rough phase of S21, as in 10GHz:-120deg; settles its sign"),
    _flag("--fit-propagation", "fit the propagation constant too"),
    _flag("--fit-positions", "fit a correction to each position too"),
    _flag("--circle", "take Wu's circle route"),
    _NOISE,
]
_ASSEMBLE = [
    _many("--pair", "I,J=FILE", "a sweep with its port 1 on port I", dest="pairs", required=True),
    _RESULT,
    _many("--termination", "N=FILE", "a port's load, or its reflection", dest="terminations"),
    _flag("--solve-terminations", "solve for the loads that are not given"),
    _many("--reflection", "N=FILE", "a port read with all others loaded", dest="reflections"),
    _value("--ports", "N", "of the device; by default, the highest named", type=int),
    _NOISE,
]
_CONVERT = [
    _path("source", "IN", "Touchstone, CITIfile or a table"),
    _path("target", "OUT", ".sNp, .ts, .cti, .csv or .tsv"),
    _value("--format", "RI|MA|DB", "to write; RI by default", dest="form", default="RI"),
    _value("--unit", "UNIT", "of the written frequencies; Hz by default"),
    _value("--touchstone", "1|2", "the version to write"),
    _value("--renormalize", "OHMS", "refer every port to this impedance"),
    *_READING,
]
_IDENTIFY = [
    _value("address", "ADDRESS", "a VISA address"),
    _flag("--check", "run a self-test that moves and switches nothing"),
    _value("--driver", "NAME", "for --check, the driver to try", default="auto"),
    _VISA_LIBRARY,
]
_CAPTURE = [
    _value("address", "ADDRESS", "the analyser's VISA address"),
    _RESULT,
    _value(
        "--driver", "NAME", "by default, the one that the analyser's answer names", default="auto"
    ),
    _value("--ports", "N|LIST", "how many, as in 2, or which, as in 3,4"),
    _value("--port", "N", "the reflection of this port alone"),
    _flag("--held", "take the data on the screen, without sweeping"),
    _VISA_LIBRARY,
]
_KINDS = (
    "a job: antenna, filter, cable, resonator, component or waveguide; or a procedure: one-port, "
    "two-port, forward, multiport, sliding-short or multiport-sliding-short"
)

COMMANDS: dict[str, tuple[str, str, list[_Option]]] = {
    "demo": (
        "runs",
        "measure an iris with a sliding short, on a simulated bench",
        [_RUN_OUT, _LIVE],
    ),
    "capture": ("capture", "save what an analyser measures with its own calibration", _CAPTURE),
    "init": (
        "planning",
        "write a commented configuration to start from",
        [_value("kind", "KIND", _KINDS), _path("--out", "FILE", "by default KIND.yaml")],
    ),
    "check": ("planning", "validate and list the steps; touches no instrument", [_CONFIG, _SET]),
    "run": (
        "runs",
        "calibrate, measure and write the results",
        [_CONFIG, _SIMULATE, _CALIBRATE_ONLY, _RUN_OUT, _YES, _LIVE, _SET, _JUNIT],
    ),
    "tune": (
        "runs",
        "calibrate, then sweep on a page in the browser until stopped",
        [_CONFIG, _SIMULATE, _RUN_OUT, _YES, _SET],
    ),
    "resume": (
        "runs",
        "continue a run that stopped; finished sweeps are kept",
        [_FOLDER, _YES, _LIVE, _REPEAT, _set("bench.analyzer.timeout=30s"), _JUNIT],
    ),
    "reprocess": (
        "runs",
        "compute the results again from the raw sweeps",
        [_FOLDER, _set("uncertainty.standards=0.002"), _JUNIT],
    ),
    "test": (
        "runs",
        "apply a configuration's process, metrics and limits to files",
        [
            _CONFIG,
            _value("files", "FILE", "network files", nargs="+"),
            _RUN_OUT,
            _set("strict=true"),
            _JUNIT,
        ],
    ),
    "fit": ("fitting", "find a two-port from readings with a sliding short", _FIT),
    "assemble": ("fitting", "assemble an N-port from its pairs, allowing for loads", _ASSEMBLE),
    "report": (
        "files",
        "write a run's HTML report again, or one of network files",
        [
            _value("sources", "DIR|FILE", "a run's folder, or files to compare", nargs="+"),
            _path("--out", "FILE", "by default in the folder, or FILE-report.html"),
        ],
    ),
    "convert": ("files", "convert a network file to another format", _CONVERT),
    "info": (
        "files",
        "describe a network file and its properties",
        [_path("file", "FILE", "Touchstone, CITIfile or a table"), *_READING],
    ),
    "kits": ("kits", "list the built-in calibration kits", []),
    "simulate": ("instruments", "serve the simulated bench until stopped", [_CONFIG, _SET]),
    "identify": ("instruments", "say what is at an address, and its driver", _IDENTIFY),
    "schema": ("planning", "print the JSON Schema of a configuration, for editors", []),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


def parse(words: Sequence[str]) -> dict[str, Any]:
    """Return the "command" and its options. Help and the version print, and exit."""
    if words and words[0] == "--json" and words[1:]:
        words = [words[1], "--json", *words[2:]]
    if words and not words[0].startswith("-") and words[0] not in COMMANDS:
        raise InputError(f"there is no command '{words[0]}'; {suggestion(words[0], COMMANDS)}")
    options, unknown = _parser(words).parse_known_args(_with_negatives_joined(words) or ["--help"])
    if unknown and unknown[0].startswith("--"):
        names = [name for name, *_ in (*COMMANDS[options.command][2], _JSON) if name[0] == "-"]
        raise InputError(f"there is no option {unknown[0]}; {suggestion(unknown[0], names)}")
    if unknown and options.command in ("run", "check") and os.path.isfile(unknown[0]):  # noqa: PTH113
        raise InputError(
            f"'{options.command}' takes one configuration; to judge '{unknown[0]}' by it, use "
            "'vnabench test'"
        )
    if unknown:
        raise InputError(f"'{unknown[0]}' is one argument too many; quote a value that has spaces")
    return vars(options)


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="vnabench",
        description="Microwave measurements, from the bench to an S matrix. Try 'vnabench demo'.",
        epilog="Exit codes: 0 done, 1 a limit or verification failed, 2 bad input, "
        "3 instrument fault, 4 out of memory, 130 interrupted.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"vnabench {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    # Preparing every command would take longer than some of them do.
    for name in [words[0]] if words and words[0] in COMMANDS else COMMANDS:
        _, summary, options = COMMANDS[name]
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        for option, meaning, more in (*options, _JSON):
            command.add_argument(option, help=meaning, **more)
    return parser


def _with_negatives_joined(words: Sequence[str]) -> list[str]:
    """Keep a value such as -5,0,5 from being taken for an option."""
    joined: list[str] = []
    for word in words:
        if re.match(r"-\.?\d", word) and joined and re.fullmatch(r"--[\w-]+", joined[-1]):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined
