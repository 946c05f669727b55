"""The commands that serve and identify instruments."""

import sys
import time
from dataclasses import asdict
from pathlib import Path

from vnabench import drivers
from vnabench.cli.console import FAULT, say, show, show_json, table
from vnabench.errors import InputError
from vnabench.jobs import serving


def simulate(config: Path, overrides: list[str], as_json: bool) -> None:
    with serving.simulate(config, overrides) as simulation:
        try:
            if as_json:
                show_json({"stage": None, **simulation.addresses})
            else:
                show(table(list(simulation.addresses.items())))
            say("The device is connected. To connect something else, type its name:")
            say("\n".join(table([(f"  {k}", x.instruction) for k, x in simulation.setups.items()])))
            say("Ctrl-C stops the simulator.")
            for line in sys.stdin or ():
                try:
                    simulation.connect(line.strip())
                    say(f"Connected for {line.strip()}.")
                except InputError as error:
                    say(f"Error: {error}")
            while True:
                time.sleep(1)
        except KeyboardInterrupt:
            say("Stopped.")


def identify(
    address: str, check: bool, driver: str, visa_library: str | None, as_json: bool
) -> int:
    if check:
        lines = drivers.self_test(address, driver, visa_library=visa_library)
        passed = lines[-1] == "result: passed"
        if as_json:
            show_json({"passed": passed, "report": lines})
        else:
            show(lines)
        return 0 if passed else FAULT
    kind, name, identity = drivers.identify(address, visa_library=visa_library)
    if as_json:
        show_json({"kind": kind, "driver": name, "identity": asdict(identity)})
    else:
        show([str(identity), f"{kind}: {{driver: {name}}}"])
    return 0
