"""What a calibrated analyser measures, with no configuration."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

import numpy as np

from vnabench import drivers
from vnabench._version import __version__
from vnabench.drivers.analyzers.settings import whole_number
from vnabench.findings import Finding, announce, collected, texts
from vnabench.network import Network

_MOST = 99


def capture(
    address: str,
    driver: str = "auto",
    ports: Iterable[int] | int = (1, 2),
    *,
    held: bool = False,
    **options: Any,
) -> Network:
    """Return S between these ports, with the analyser's own calibration and sweep.

    `ports` may also be a count, as in a configuration. `held` takes the data on the screen, without
    sweeping. A one-path analyser gives NaN for S12 and S22. `options` are the driver's.
    """
    chosen = _numbered(ports)
    findings: list[Finding] = []
    try:
        with collected() as findings, drivers.open_analyzer(driver, address, **options) as analyzer:
            analyzer.keep_correction()
            network = analyzer.read_screen(chosen) if held else analyzer.sweep(chosen)
            comments = _comments(analyzer, chosen, held)
        if analyzer.one_path and len(chosen) > 1:
            text = f"{analyzer.driver} drives port 1 only, so S12 and S22 are not measured."
            findings.append(Finding("incomplete-matrix", text))
            network = network.replace(s=np.where([True, False], network.s, complex(np.nan, np.nan)))
    finally:
        announce(findings)
    return network.replace(comments=[*comments, *(f"Warning: {x}" for x in texts(findings))])


def _numbered(ports: Iterable[int] | int) -> tuple[int, ...]:
    if isinstance(ports, Iterable) and not isinstance(ports, str):
        return tuple(ports)
    return tuple(range(1, whole_number(ports, "ports, unless listed as in (3, 4),", _MOST) + 1))


def _comments(analyzer: drivers.Analyzer, ports: tuple[int, ...], held: bool) -> list[str]:
    how = ["the data on the screen" if held else "a fresh sweep"]
    if (sweep := analyzer.settings) is not None:
        how += [f"IF bandwidth {sweep.if_bandwidth:g} Hz"] if sweep.if_bandwidth else []
        how += [] if sweep.power is None else [f"power {sweep.power:g} dBm"]
        how += [f"{sweep.averages} averages"] * (sweep.averages > 1)
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    return [
        f"From vnabench {__version__}: captured at {now}",
        f"The analyser: {analyzer.identity} (driver {analyzer.driver})",
        f"The analyser's correction: {analyzer.correction}.",
        f"Taken on its ports {','.join(map(str, ports))}: {', '.join(how)}.",
    ]
