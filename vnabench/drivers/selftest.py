"""A safe trial of a driver on a real instrument, with a report that its owner can send in."""

import platform
import warnings
from importlib.metadata import version
from typing import Any

from vnabench._version import __version__
from vnabench.drivers.identification import identify
from vnabench.drivers.instrument import Instrument
from vnabench.drivers.registry import AUTO, all_drivers, check_options
from vnabench.errors import InputError, InstrumentError, VnabenchError, suggestion


def self_test(address: str, driver: str = AUTO, **options: Any) -> list[str]:
    """Connect, read and close, moving and switching nothing; return the report's lines.

    The last line is "result: passed", or "result: FAILED: " and the cause. The address is left
    out of the report.
    """
    traffic: list[str] = []
    lines = [
        f"vnabench {__version__}, pyvisa {version('pyvisa')}, pyvisa-py {version('pyvisa-py')}",
        f"Python {platform.python_version()} on {platform.system()} {platform.release()}",
    ]
    options = {**options, "traffic": traffic.append}
    result = "passed"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            _try_out(_choose(address, driver, options), address, options, lines)
        except VnabenchError as error:
            if not traffic and not isinstance(error, InstrumentError):
                raise
            result = f"FAILED: {error}"
    lines += [f"warning: {warning.message}" for warning in caught]
    lines += ["traffic:", *(f"  {line}" for line in traffic), f"result: {result}"]
    return [line.replace(address, "<address>") for line in lines]


def _choose(address: str, driver: str, options: dict[str, Any]) -> type[Instrument]:
    if driver == AUTO:
        names = options.keys() & {"timeout", "visa_library", "traffic", "baud_rate"}
        _, driver, _ = identify(address, **{name: options[name] for name in names})
    classes = {cls.driver: cls for cls in all_drivers()}
    if driver not in classes:
        raise InputError(f"there is no driver '{driver}'; {suggestion(driver, classes)}")
    return classes[driver]


def _try_out(
    cls: type[Instrument], address: str, options: dict[str, Any], lines: list[str]
) -> None:
    lines.append(f"{cls.kind} driver: {cls.driver}")
    given: dict[str, Any] = {**cls.self_test_options, **options}
    check_options(cls.kind, cls.driver, given)
    with cls(address, **given) as instrument:
        lines.append(f"identity: {instrument.identity}")
        lines += instrument.self_test()
