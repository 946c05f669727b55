"""The command that saves what a calibrated analyser measures."""

import re
from pathlib import Path

from vnabench import formats
from vnabench.cli import arguments
from vnabench.cli.console import show_either
from vnabench.cli.replacing import keeping_replaced
from vnabench.errors import FileError, InputError
from vnabench.findings import Finding, announce, collected, texts
from vnabench.network.grid import describe_grid
from vnabench.procedures.api import capturing


def capture(
    address: str,
    out: Path,
    driver: str,
    ports: str | None,
    port: str | None,
    held: bool,
    visa_library: str | None,
    as_json: bool,
) -> None:
    chosen = _ports(ports, port, out)
    arguments.refuse_unfit(out, f".s{len(chosen)}p", ".ts", ".cti", ".citi", ".csv", ".tsv")
    library = {"visa_library": visa_library} if visa_library else {}
    findings: list[Finding] = []
    try:
        with keeping_replaced(out), collected() as findings:
            network = capturing.capture(address, driver, chosen, held=held, **library)
            formats.write(network, out)
    finally:
        announce(findings)
    lines = [*network.comments[1:3], f"Wrote {out}: {describe_grid(network.f)}."]
    written = {"file": str(out), "ports": network.ports, "points": network.f.size}
    doubts = {"warnings": texts(findings), "findings": [x.to_json() for x in findings]}
    show_either({**written, "comments": network.comments, **doubts}, lines, as_json)


def _ports(ports: str | None, port: str | None, out: Path) -> tuple[int, ...]:
    """Without either option, the ending .sNp gives their number; failing that, take 1 and 2."""
    if ports is not None and port is not None:
        raise InputError("give --ports or --port, not both")
    ending = re.fullmatch(r"\.s([1-9]\d?)p", out.suffix.lower())
    with arguments.option("--ports" if port is None else "--port"):
        text = next(x for x in (port, ports, ending and ending[1], "2") if x is not None)
        numbers = tuple(map(arguments.port, [text] if port is not None else text.split(",")))
        if not all(0 < number < 100 for number in numbers):
            raise InputError(f"ports are numbered from 1, and '{text}' is none of an analyser")
    if port is None and len(numbers) == 1:
        numbers = tuple(range(1, numbers[0] + 1))
    if ending and int(ending[1]) != len(numbers):
        raise FileError(out, f"this is a {len(numbers)}-port; end the name in .s{len(numbers)}p")
    return numbers
