"""Collecting the package's warnings, so that a run can record and show them."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from vnabench.errors import VnabenchWarning


@contextmanager
def redirected(receive: Callable[[str], object]) -> Iterator[None]:
    """Hand each `VnabenchWarning` to `receive` as it is issued. Other warnings pass as usual."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", VnabenchWarning)
        show = warnings.showwarning

        def sort(message: Warning | str, category: type[Warning], *rest: Any, **more: Any) -> None:
            if issubclass(category, VnabenchWarning):
                receive(str(message))
            else:
                show(message, category, *rest, **more)

        warnings.showwarning = sort
        yield


@contextmanager
def collected() -> Iterator[list[str]]:
    """Gather the warnings that are issued inside, each text once."""
    found: list[str] = []

    def add(text: str) -> None:
        if text not in found:
            found.append(text)

    with redirected(add):
        yield found
