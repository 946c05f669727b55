"""The order in which to connect the pairs, so that the operator moves one cable at a time."""

from collections.abc import Iterator

from vnabench.calibration.multiport.inputs import Pair, checked_port_count


def connection_order(ports: int, *, both_ways: bool = False) -> list[Pair]:
    """List the connections as (device port on analyser port 1, device port on analyser port 2).

    Each step moves one cable. `both_ways` gives every pair in both directions, for a one-path
    analyser; only a two-port then needs both cables moved at once.
    """
    count = checked_port_count(ports)
    return list(_ordered_pairs(count) if both_ways else _unordered_pairs(count))


def _unordered_pairs(count: int) -> Iterator[Pair]:
    """One cable stays while the other visits all remaining ports; then they change roles."""
    staying, remaining, first_stays = 1, list(range(2, count + 1)), True
    while remaining:
        for port in remaining:
            yield (staying, port) if first_stays else (port, staying)
        staying, first_stays = remaining.pop(), not first_stays


def _ordered_pairs(count: int) -> Iterator[Pair]:
    """The second cable visits every port, and leaves free the one that the first needs next."""
    second = 2
    for first in range(1, count + 1):
        rest = [port for port in range(1, count + 1) if port not in (first, second)]
        visits = [second, *sorted(rest, key=lambda port: port != first + 1)]
        yield from ((first, port) for port in visits)
        second = visits[-1] if count > 2 else 1
