"""Fixtures that give a test a simulated bench. Installing vnabench registers them with pytest."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from vnabench.simulator import ServedBench


@pytest.fixture
def make_simulated_bench() -> Iterator[Callable[..., "ServedBench"]]:
    """Serve benches until the test ends; the arguments are those of `simulator.serve_bench`."""
    from vnabench.simulator import serve_bench

    with ExitStack() as served:

        def make(*arguments: Any, **options: Any) -> "ServedBench":
            return served.enter_context(serve_bench(*arguments, **options))

        yield make


@pytest.fixture
def simulated_bench(make_simulated_bench: Callable[..., "ServedBench"]) -> "ServedBench":
    """A simulated Keysight PNA and Newport SMC100, with a two-port on the analyser's ports."""
    return make_simulated_bench()
