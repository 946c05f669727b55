"""The instruments' addresses, with the environment's variables filled in."""

import os
import re
from collections.abc import Collection, Mapping
from typing import Any

from vnabench import drivers
from vnabench.errors import InputError
from vnabench.procedures.job.instruments import control_specs, specs
from vnabench.procedures.job.preparing import Job

_VARIABLE = re.compile(r"\$\{(\w+)\}")


def check_addresses(job: Job) -> None:
    """Refuse an address by its form. One whose variable is not set yet is passed over."""
    library = job.config.bench.visa_library if job.config.bench else None
    for keys, address in _written_addresses(job).values():
        unset = [name for name in _VARIABLE.findall(address or "") if not os.environ.get(name)]
        if address is not None and not unset:
            with job.document.blaming(*keys):
                drivers.check_address(expanded(address), library)


def find_addresses(job: Job, record: Mapping[str, Any], kinds: Collection[str]) -> dict[str, str]:
    """Return each instrument's address. Those of a run's `record` stand in for unset variables."""
    found, earlier = {}, {**record.get("controls", {}), **record.get("instruments", {})}
    for kind, (keys, address) in _written_addresses(job).items():
        if kind in kinds:
            with job.document.blaming(*keys):
                found[kind] = expanded(address, earlier.get(kind, {}).get("address"))
    return found


def _written_addresses(job: Job) -> dict[str, tuple[tuple[str, ...], str | None]]:
    """Return the address of each instrument and control as it is written, after its keys."""
    own = {k: (("bench", k), x.address) for k, x in specs(job).items() if x.driver != "manual"}
    more = {k: (("bench", "controls", k), x.address) for k, x in control_specs(job).items()}
    return {name: ((*keys, "address"), text) for name, (keys, text) in (own | more).items()}


def expanded(address: str | None, earlier: str | None = None) -> str:
    if address is None:
        raise InputError("the VISA address is missing; give it, or run with --simulate")
    if unset := [name for name in _VARIABLE.findall(address) if not os.environ.get(name)]:
        if earlier:
            return earlier
        raise InputError(
            f"the environment variable {unset[0]} is not set; "
            "set it to the VISA address, or run with --simulate"
        )
    return _VARIABLE.sub(lambda match: os.environ[match[1]], address)
