"""Choosing the standards that mate with the test ports: a male port takes a female standard."""

from collections.abc import Sequence
from dataclasses import replace

from vnabench.errors import InputError
from vnabench.formats.spelling import fold
from vnabench.network import Kit, Standard
from vnabench.network.standards import Kind, Sex
from vnabench.procedures.config.common import StandardEntry
from vnabench.procedures.plan.method import Placing

_OPPOSITE: dict[Sex, Sex] = {"male": "female", "female": "male"}
_HOW = "the sex of each cable's end, as in 'test_ports: [male, female]'"
NO_FLUSH_THRU = (
    "two test ports of one sex cannot mate, so the thru is an adapter; define it, as in "
    "'standards: [open, short, load, {kind: thru, delay: 100 ps}]' with its own delay, "
    "or for two ports use 'method: unknown-thru'"
)


def mating_sexes(test_ports: Sex | Sequence[Sex] | None, placing: Placing) -> list[Sex]:
    """Return the sexes that mate with a placing's ports; none if those are not stated."""
    if test_ports is None:
        return []
    if isinstance(test_ports, str):
        return [_OPPOSITE[test_ports]] * len(placing.ports)
    cables = [placing.route[port - 1] if placing.route else port for port in placing.ports]
    if max(cables) > len(test_ports):
        raise InputError(f"'test_ports' lacks port {max(cables)}; give {_HOW}")
    return [_OPPOSITE[test_ports[cable - 1]] for cable in cables]


def choose(
    entries: Sequence[StandardEntry],
    placing: Placing,
    sexes: Sequence[Sex],
    ports: int,
    usual: Sequence[Kind] = (),
    *,
    only: bool = False,
) -> list[Standard]:
    """Return the listed standards with so many ports, or else the kit's, that have these sexes.

    With `only`, a listed standard with other ports is an error.
    """
    kit, f = placing.rig.standards.kit, placing.rig.f
    if kit is not None:
        fitting = replace(kit, standards=tuple(x for x in kit if _mates(x, sexes, ports)))
        if entries:
            named = (_by_kind(entry, kit, fitting, placing, sexes, ports) for entry in entries)
            entries = [entry for entry in named if entry is not None]
        elif {standard.kind for standard in fitting}.issuperset(usual):
            entries = [_find(kind, fitting, placing, sexes) for kind in usual]
        else:
            entries = [x.name for x in fitting if x.ports == ports and x.covers(f)]
    built = (placing.standard(entry, ports if only else None) for entry in entries)
    chosen = [standard for standard in built if standard.ports == ports]
    for standard in chosen:
        if standard.sexes and not _mates(standard, sexes, ports):
            raise InputError(
                f"'{standard.name}' is {' to '.join(standard.sexes)}, and 'test_ports' calls for "
                f"{' to '.join(sexes)}: a test port takes a standard of the other sex"
            )
    return [x for x in chosen if _mates(x, sexes, ports)]


def _mates(standard: Standard, sexes: Sequence[Sex], ports: int) -> bool:
    if not sexes or standard.ports != ports:
        return True
    if standard.sexes:
        own = standard.sexes * (ports // len(standard.sexes))
        # A model is the same both ways round, and data need not be.
        return sorted(own) == sorted(sexes) if standard.data is None else list(own) == list(sexes)
    flush = standard.data is None and not (standard.delay or standard.length)
    return not (ports == 2 and flush and sexes[0] == sexes[1])


def _by_kind(
    entry: StandardEntry, kit: Kit, fitting: Kit, placing: Placing, sexes: Sequence[Sex], ports: int
) -> StandardEntry | None:
    """Take "open" for the open that fits, in a kit that has one of each sex."""
    alike = [x for x in kit if x.sexes and isinstance(entry, str) and fold(x.kind) == fold(entry)]
    if not alike or entry in kit:
        return entry
    return _find(alike[0].kind, fitting, placing, sexes) if alike[0].ports == ports else None


def _find(kind: Kind, kit: Kit, placing: Placing, sexes: Sequence[Sex]) -> str:
    f = placing.rig.f
    if not sexes and len({x.sexes for x in kit if x.kind == kind and x.covers(f)} - {()}) > 1:
        raise InputError(f"the {kind} of kit '{kit.name}' depends on the sex; give {_HOW}")
    return kit.find(kind, f).name
