"""The commands that serve and identify instruments."""

import signal
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from vnabench import drivers
from vnabench.cli.console import FAULT, say, show_either, table
from vnabench.errors import InputError
from vnabench.procedures.acquire.simulation import Simulation
from vnabench.procedures.api import serving
from vnabench.units import parse_quantity


def simulate(config: Path, overrides: list[str], as_json: bool) -> None:
    with serving.simulate(config, overrides) as simulation:
        try:
            addresses = simulation.addresses
            served = {**addresses, "stage": addresses.get("stage")}
            show_either(served, table(list(addresses.items())), as_json)
            _tell_choices(simulation)
            for line in _typed_lines():
                _carry_out(simulation, line)
            while True:
                time.sleep(1)
        except KeyboardInterrupt:
            say("Stopped.")


def _tell_choices(simulation: Simulation) -> None:
    names: dict[str, str] = {}
    for name, setup in simulation.setups.items():
        names.setdefault(setup.instruction, name)
    say("The device is connected. To connect something else, type its name:")
    say("\n".join(table([(f"  {name}", instruction) for instruction, name in names.items()])))
    say("A length, such as 2.5 mm, sets a manual short. Ctrl-C stops the simulator.")


def _typed_lines() -> Iterator[str]:
    if hasattr(signal, "SIGTTIN"):
        # A shell would otherwise suspend a simulator in the background when it reads the terminal.
        with suppress(ValueError):
            signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    with suppress(OSError, UnicodeError):
        yield from filter(None, map(str.strip, sys.stdin or ()))


def _carry_out(simulation: Simulation, line: str) -> None:
    try:
        if line in simulation.setups or line[0].isalpha():
            simulation.connect(line)
            say(f"Connected for {line}.")
        elif "stage" in simulation.addresses:
            raise InputError("this short has a motor; move it through the stage's address")
        else:
            simulation.bench.move_short(parse_quantity(line, "length"))
            say(f"The micrometer reads {line}.")
    except InputError as error:
        say(f"Error: {error}")


def identify(
    address: str, check: bool, driver: str, visa_library: str | None, as_json: bool
) -> int:
    if check:
        lines = drivers.self_test(address, driver, visa_library=visa_library)
        passed = lines[-1] == "result: passed"
        show_either({"passed": passed, "report": lines}, lines, as_json)
        return 0 if passed else FAULT
    kind, name, identity = drivers.identify(address, visa_library=visa_library)
    found = {"kind": kind, "driver": name, "identity": asdict(identity)}
    show_either(found, [str(identity), f"{kind}: {{driver: {name}}}"], as_json)
    return 0
