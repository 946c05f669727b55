"""The list of commands."""

import signal
import sys
from contextlib import suppress
from typing import Annotated

import typer

from vnabench._version import __version__
from vnabench.cli import files, fitting, instruments, runs
from vnabench.cli.console import guarded

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit codes: 0 done, 1 a limit or verification failed, 2 bad input, "
    "3 instrument fault, 130 interrupted.",
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"vnabench {__version__}")
        raise typer.Exit


@app.callback()
def _vnabench(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show it.")
    ] = False,
) -> None:
    """Microwave measurements, from the bench to an S matrix. Start with 'vnabench demo'."""


for _command in (
    *(runs.demo, runs.init, runs.check, runs.run, runs.resume, runs.reprocess),
    *(fitting.fit, fitting.assemble, files.report, files.convert, files.info),
    *(instruments.simulate, instruments.identify, runs.schema),
):
    app.command()(guarded(_command))


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A user's text need not fit the console's code page.
        with suppress(AttributeError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    # Being told to end stops the stage and restores the analyser, as Ctrl-C does.
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) == signal.SIG_DFL:
            signal.signal(getattr(signal, name), signal.default_int_handler)
    app(_with_ideals_repeated(sys.argv[1:]), prog_name="vnabench")


def _with_ideals_repeated(words: list[str]) -> list[str]:
    """Let `--ideals` take all the files that follow it, as a wildcard gives them."""
    result: list[str] = []
    for word in words:
        listing = result[-2:-1] == ["--ideals"] and not word.startswith("-")
        result += ["--ideals", word] if listing else [word]
    return result
