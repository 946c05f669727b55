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
    from vnabench.network import Coax, Network, Waveguide
    from vnabench.procedures.api.measuring import resume, run
    from vnabench.procedures.api.reprocessing import reprocess
    from vnabench.procedures.api.serving import simulate
    from vnabench.procedures.plan.results import RunResult
else:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            ".formats": ["read", "write"],
            ".procedures.api.reprocessing": ["reprocess"],
            ".procedures.api.measuring": ["resume", "run"],
            ".procedures.plan.results": ["RunResult"],
            ".procedures.api.serving": ["simulate"],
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
