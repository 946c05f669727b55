"""The commands that plan, start and continue a run."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from vnabench.cli.console import FAILED, Json, say, show, show_json
from vnabench.errors import FileError, VnabenchWarning

if TYPE_CHECKING:
    from vnabench.jobs.results import RunResult

Config = Annotated[Path, typer.Argument(metavar="CONFIG", help="A YAML configuration.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The run's folder; by default a new one in runs.")
]
Yes = Annotated[
    bool, typer.Option("--yes", "-y", help="Skip confirmations, but no step that needs hands.")
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, as in sweep.points=401."),
]
Junit = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write the limits as JUnit XML here too.")
]


def demo(out: Out = None, as_json: Json = False) -> None:
    """Measure an iris with a sliding short, on a simulated bench."""
    from vnabench.jobs.starters import DEMO

    run(DEMO, simulate=True, out=out, as_json=as_json)
    say("\nOpen the report in a browser. To start on your own bench: vnabench init sliding-short")


def init(
    kind: Annotated[
        str,
        typer.Argument(
            metavar="KIND",
            help="sliding-short, one-port, two-port, multiport or multiport-sliding-short.",
        ),
    ],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="By default KIND.yaml.")] = None,
    as_json: Json = False,
) -> None:
    """Write a commented configuration to start from."""
    from vnabench.formats.atomic import write_atomically
    from vnabench.jobs.starters import starter

    text, path = starter(kind), out or Path(f"{kind}.yaml")
    if path.exists():
        raise FileError(path, "it exists already; name another file with --out")
    write_atomically(path, text)
    if as_json:
        show_json({"file": str(path)})
    else:
        show([f"Wrote {path}. Edit it, then try: vnabench run {path} --simulate"])


def check(config: Config, overrides: Set = None, as_json: Json = False) -> None:
    """Validate a configuration and list its steps; touches no instrument."""
    from dataclasses import asdict

    from vnabench.jobs.preview import preview

    found = preview(config, overrides or ())
    if as_json:
        show_json(asdict(found))
        return
    time = f"{found.seconds:.0f} s" if found.seconds < 120 else f"{found.seconds / 60:.0f} min"
    effort = f", {found.connections} connection(s), about {time}" * bool(found.connections)
    show(
        [
            *(f"{number:>4}  {step}" for number, step in enumerate(found.steps, start=1)),
            *(f"Warning: {text}" for text in found.warnings),
            f"{config} is valid: {found.procedure}, {found.sweeps} sweep(s){effort}.",
        ]
    )


def run(
    config: Config,
    simulate: Annotated[bool, typer.Option("--simulate", help="Use a simulated bench.")] = False,
    out: Out = None,
    yes: Yes = False,
    overrides: Set = None,
    junit: Junit = None,
    as_json: Json = False,
) -> None:
    """Calibrate, measure and write the results."""
    from vnabench.cli.progress import Progress
    from vnabench.jobs import measuring

    def work() -> "RunResult":
        changes = overrides or ()
        return measuring.run(config, simulate, out, yes=yes, overrides=changes, on_event=Progress())

    _conclude(work, junit, as_json)


def resume(
    folder: Folder,
    yes: Yes = False,
    repeat: Annotated[
        list[str] | None,
        typer.Option(metavar="SWEEP", help="Take this sweep again; 'last' for the last step."),
    ] = None,
    overrides: Set = None,
    junit: Junit = None,
    as_json: Json = False,
) -> None:
    """Continue a run that stopped; finished sweeps are kept."""
    from vnabench.cli.progress import Progress
    from vnabench.jobs import measuring

    def work() -> "RunResult":
        changes, again = overrides or (), repeat or ()
        return measuring.resume(
            folder, yes=yes, overrides=changes, repeat=again, on_event=Progress()
        )

    _conclude(work, junit, as_json)


def reprocess(
    folder: Folder, overrides: Set = None, junit: Junit = None, as_json: Json = False
) -> None:
    """Compute a run's results again from its raw sweeps."""
    from vnabench.jobs import finishing

    _conclude(lambda: finishing.reprocess(folder, overrides or ()), junit, as_json)


def schema() -> None:
    """Print the JSON Schema of a configuration, for editors."""
    import json

    from vnabench.procedures.config.model import schema

    print(json.dumps(schema(), indent=2))


def _conclude(work: Callable[[], "RunResult"], junit: Path | None, as_json: bool) -> None:
    from vnabench.cli.summary import network_json, run_lines
    from vnabench.jobs.finishing import write_result_junit

    if junit is not None and not junit.parent.is_dir():
        raise FileError(junit, "cannot be written: its folder does not exist")
    with warnings.catch_warnings():
        # The summary lists them.
        warnings.simplefilter("ignore", VnabenchWarning)
        result = work()
    if junit is not None:
        write_result_junit(result, junit)
    if as_json:
        data = result.to_json()
        for entry, device in zip(data["devices"], result.devices.values(), strict=True):
            entry["network"] = device.network and network_json(device.network)
        show_json(data)
    else:
        show(run_lines(result))
    if not result.passed:
        raise typer.Exit(FAILED)
