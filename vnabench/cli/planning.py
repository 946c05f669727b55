"""The commands that prepare a configuration."""

from dataclasses import asdict
from pathlib import Path

from vnabench.analysis.wording import counted
from vnabench.cli.console import show, show_either, show_json
from vnabench.errors import FileError
from vnabench.formats.atomic import write_atomically
from vnabench.procedures.api.checking import check as check_config
from vnabench.procedures.config.starters import starter
from vnabench.procedures.job import schema as model
from vnabench.procedures.job.footprint import describe_bytes
from vnabench.procedures.store.folder import as_typed


def init(kind: str, out: Path | None, as_json: bool) -> None:
    text, path = starter(kind), out or Path(f"{kind}.yaml")
    if path.exists():
        raise FileError(path, "it exists already; name another file with --out")
    write_atomically(path, text)
    advice = f"Wrote {path}. Edit it, then try: vnabench run {as_typed(path)} --simulate"
    show_either({"file": str(path)}, [advice], as_json)


def check(config: Path, overrides: list[str], as_json: bool) -> None:
    found = check_config(config, overrides)
    if as_json:
        findings = [finding.to_json() for finding in found.findings]
        show_json({**asdict(found), "warnings": found.warnings, "findings": findings})
        return
    time = f"{found.seconds:.0f} s" if found.seconds < 120 else f"{found.seconds / 60:.0f} min"
    effort = f", {counted(found.connections, 'connection')}, about {time}" * bool(found.connections)
    show(
        [
            *(f"{number:>4}  {step}" for number, step in enumerate(found.steps, start=1)),
            f"Memory: about {describe_bytes(found.memory)}.",
            *(f"Warning: {text}" for text in found.warnings),
            f"{config} is valid: {found.procedure}, {counted(found.sweeps, 'sweep')}{effort}.",
        ]
    )


def schema(as_json: bool) -> None:
    show_json(model.schema(), indent=None if as_json else 2)
