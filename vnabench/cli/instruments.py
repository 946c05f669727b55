"""The commands that serve and identify instruments."""

import sys
import time
from dataclasses import asdict
from typing import Annotated

import typer

from vnabench.cli.console import FAULT, Json, say, show, show_json, table
from vnabench.cli.runs import Config, Set
from vnabench.errors import InputError


def simulate(config: Config, overrides: Set = None, as_json: Json = False) -> None:
    """Serve a configuration's simulated instruments until stopped."""
    from vnabench.jobs import serving

    with serving.simulate(config, overrides or ()) as simulation:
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
    address: Annotated[str, typer.Argument(metavar="ADDRESS", help="A VISA address.")],
    check: Annotated[
        bool, typer.Option("--check", help="Run a self-test that moves and switches nothing.")
    ] = False,
    driver: Annotated[str, typer.Option(help="For --check, the driver to try.")] = "auto",
    visa_library: Annotated[str | None, typer.Option(help="A vendor's, as in @ivi.")] = None,
    as_json: Json = False,
) -> None:
    """Say what is at an address, and which driver serves it."""
    from vnabench import drivers

    if check:
        lines = drivers.self_test(address, driver, visa_library=visa_library)
        passed = lines[-1] == "result: passed"
        if as_json:
            show_json({"passed": passed, "report": lines})
        else:
            show(lines)
        raise typer.Exit(0 if passed else FAULT)
    kind, name, identity = drivers.identify(address, visa_library=visa_library)
    if as_json:
        show_json({"kind": kind, "driver": name, "identity": asdict(identity)})
    else:
        show([str(identity), f"{kind}: {{driver: {name}}}"])
