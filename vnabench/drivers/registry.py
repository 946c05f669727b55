"""Drivers by name: the built-in ones, and those that other packages add."""

import inspect
from collections.abc import Iterator, Mapping
from importlib.metadata import EntryPoint, entry_points

from vnabench.drivers.catalog import GROUP, PACKAGES, built_in
from vnabench.drivers.instrument import Instrument
from vnabench.errors import InputError, suggestion
from vnabench.findings import warn

AUTO = "auto"


def driver_names(kind: str) -> list[str]:
    """List the drivers of a kind: "analyzer", "stage" or "switch"."""
    return [*built_in(kind), *(cls.driver for cls in _added() if cls.kind == kind)]


def driver_class(kind: str, name: str) -> type[Instrument]:
    """Return a driver without connecting."""
    if name in (table := built_in(kind)):
        return _load(EntryPoint(name, table[name], GROUP))
    for entry in entry_points(group=GROUP):
        if entry.name == name and (cls := _load(entry)).kind == kind:
            return cls
    advice = suggestion(str(name), driver_names(kind))
    for other in PACKAGES:
        if name in built_in(other):
            advice = f"it is for the {other}"
    raise InputError(f"there is no {kind} driver '{name}'; {advice}")


def all_drivers() -> list[type[Instrument]]:
    """Return the drivers of every kind, added ones first: they may refine a built-in family."""
    return [*_added(), *(driver_class(k, name) for k in PACKAGES for name in built_in(k))]


def check_options(kind: str, name: str, options: Mapping[str, object]) -> None:
    """Refuse unknown, missing or unusable options of a driver, without connecting.

    For "auto", an option need only be known to some driver of the kind.
    """
    names = driver_names(kind) if name == AUTO else [name]
    classes = [driver_class(kind, each) for each in names]
    known = {option: needed for cls in classes for option, needed in _options(cls).items()}
    for option in options:
        if option not in known:
            raise InputError(f"{name} has no option '{option}'; {suggestion(str(option), known)}")
    if name == AUTO:
        return
    if missing := [key for key, needed in known.items() if needed and options.get(key) is None]:
        raise InputError(
            f"{name} needs the option '{missing[0]}', which cannot be read from the instrument"
        )
    for base in classes[0].__mro__:
        for option, check in vars(base).get("option_checks", {}).items():
            if options.get(option) is not None:
                check(options[option], option)


def _options(cls: type[Instrument]) -> dict[str, bool]:
    """Return each keyword-only argument on the way up to the base, and whether it is required."""
    found: dict[str, bool] = {}
    for base in cls.__mro__:
        if "__init__" not in vars(base):
            continue
        parameters = inspect.signature(vars(base)["__init__"]).parameters.values()
        for parameter in parameters:
            if parameter.kind is parameter.KEYWORD_ONLY:
                found.setdefault(parameter.name, parameter.default is parameter.empty)
        if all(parameter.kind is not parameter.VAR_KEYWORD for parameter in parameters):
            break
    return found


def _added() -> Iterator[type[Instrument]]:
    for entry in entry_points(group=GROUP):
        if any(entry.name in built_in(kind) for kind in PACKAGES):
            continue
        try:
            yield _load(entry)
        except InputError as error:
            warn("driver-left-out", f"{error}; it is left out.")


def _load(entry: EntryPoint) -> type[Instrument]:
    where = f"the driver '{entry.name}' ({entry.value})"
    try:
        cls = entry.load()
    except Exception as error:  # another package's code may fail in any way
        raise InputError(f"{where} cannot be loaded: {error!r}") from error
    if not (isinstance(cls, type) and issubclass(cls, Instrument) and hasattr(cls, "kind")):
        raise InputError(f"{where} is not a subclass of Analyzer, Stage or Switch")
    if getattr(cls, "driver", None) != entry.name:
        raise InputError(f"{where} must set its class attribute driver to '{entry.name}'")
    return cls
