"""Automated microwave measurements, from the bench to an S matrix with its uncertainty."""

from typing import TYPE_CHECKING

from vnabench._lazy import lazy_exports
from vnabench._version import __version__
from vnabench.errors import (
    FileError,
    InputError,
    InstrumentError,
    VnabenchError,
    VnabenchWarning,
)

if TYPE_CHECKING:
    from vnabench.formats import read, write
    from vnabench.jobs.finishing import reprocess
    from vnabench.jobs.measuring import resume, run
    from vnabench.jobs.results import RunResult
    from vnabench.jobs.serving import simulate
    from vnabench.network import Coax, Network, Waveguide
else:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            ".formats": ["read", "write"],
            ".jobs.finishing": ["reprocess"],
            ".jobs.measuring": ["resume", "run"],
            ".jobs.results": ["RunResult"],
            ".jobs.serving": ["simulate"],
            ".network": ["Coax", "Network", "Waveguide"],
        },
    )

__all__ = [
    "Coax",
    "FileError",
    "InputError",
    "InstrumentError",
    "Network",
    "RunResult",
    "VnabenchError",
    "VnabenchWarning",
    "Waveguide",
    "__version__",
    "read",
    "reprocess",
    "resume",
    "run",
    "simulate",
    "write",
]
