"""A physical bench, and instruments that serve it on loopback sockets."""

from typing import TYPE_CHECKING

from vnabench._lazy import lazy_exports

if TYPE_CHECKING:
    from vnabench.simulator.faults import Fault
    from vnabench.simulator.served import ServedBench, serve_bench
else:
    __getattr__, __dir__ = lazy_exports(
        __name__, {".faults": ["Fault"], ".served": ["ServedBench", "serve_bench"]}
    )

__all__ = ["Fault", "ServedBench", "serve_bench"]
