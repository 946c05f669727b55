"""The mistakes that planning would find one by one, so that a file's are all told at once."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from pydantic import TypeAdapter, ValidationError

from vnabench.drivers.registry import check_options
from vnabench.errors import FileError, InputError, MistakesError, combine, suggestion
from vnabench.findings import collected
from vnabench.formats.spec import LineSpec
from vnabench.formats.spec_errors import Mistake, dotted
from vnabench.formats.tables.serials import read_serials
from vnabench.procedures.config.batch import BatchSpec, check_serials
from vnabench.procedures.config.bench import InstrumentSpec
from vnabench.procedures.config.document import Document
from vnabench.procedures.job.preparing import prepare
from vnabench.procedures.methods import METHODS
from vnabench.procedures.methods.standards import NO_STANDARDS, WithStandards
from vnabench.procedures.plan.inputs import Inputs, Standards

_Check = tuple[tuple[str | int, ...], Callable[[], object]]
_METHOD = ("calibration", "method")
# Lists whose entries do not depend on each other. Each entry costs a planning.
_LISTS, _MOST_ENTRIES = ("limits", "metrics", "plots"), 30


@contextmanager
def with_other_mistakes(document: Document) -> Iterator[None]:
    """Add to an error in a configuration those of its parts that can be checked alone."""
    try:
        yield
    except FileError as error:
        if error.path != document.source:
            raise
        errors = list(error.errors) if isinstance(error, MistakesError) else [error]
        if len(errors) == 1 and (better := _with_fitting_methods(error, document)) is not error:
            raise better from None
        known = len(errors)
        for keys, check in _checks(document):
            try:
                # A part whose keys are wrong has been reported already.
                with collected(), document.blaming(*keys), suppress(ValidationError):
                    check()
            except FileError as other:
                cause = str(other.__cause__ or other.cause)
                if not any(cause in each.cause for each in errors):
                    errors.append(other)
        if len(errors) == known:
            raise
        raise combine(errors) from None


def _with_fitting_methods(error: FileError, document: Document) -> FileError:
    """Offer, for an unknown method, only those with which this configuration can be planned."""
    word = _section(document.data, "calibration").get("method")
    if not isinstance(word, str) or word in METHODS:
        return error
    fitting = [x for x in METHODS if _refusal(document.changed({dotted(_METHOD): x})) is None]
    # Those without standards fit almost anything, and are no remedy.
    if not any(issubclass(METHODS[name], WithStandards) for name in fitting):
        return error
    cause = f"'{word:.60}' is not a choice here; {suggestion(word, fitting)}"
    return FileError(error.path, str(Mistake(_METHOD, cause)), error.line)


def _checks(document: Document) -> Iterator[_Check]:
    data, inputs = document.data, Inputs(document.source.parent)
    for kind in ("analyzer", "stage", "switch"):
        if instrument := _section(_section(data, "bench"), kind):
            yield ("bench", kind), partial(_check_driver, kind, instrument)
    if batch := _section(data, "batch"):
        yield ("batch", "serials"), partial(_check_batch, batch, inputs)
    yield from _entry_checks(document)
    calibration = _section(data, "calibration")
    if "file" in calibration:
        return
    kit, entries = calibration.get("kit"), calibration.get("standards")
    if isinstance(kit, str):
        yield ("calibration", "kit"), partial(_check_kit, kit, data.get("line"), inputs)
    elif calibration.keys() == {"method"}:
        yield ("calibration",), partial(_check_lone_method, calibration["method"])
    elif isinstance(entries, list) and calibration.keys() == {"method", "standards"}:
        for index, entry in enumerate(entries):
            if isinstance(entry, str) and entry.isascii():
                check = partial(Standards(inputs, None, None).get, entry)
                yield ("calibration", "standards", index), check


def _entry_checks(document: Document) -> Iterator[_Check]:
    lists = {key: x for key in _LISTS if isinstance(x := document.data.get(key), list)}
    rest = document.changed(dict.fromkeys(lists))
    if lists and _refusal(rest) is None:
        for key, entries in lists.items():
            for index, entry in enumerate(entries[:_MOST_ENTRIES]):
                yield (key, index), partial(_check_entry, rest.changed({key: [entry]}))


def _check_entry(alone: Document) -> None:
    # Only planning leaves a cause; a wrong key has been reported already.
    if (error := _refusal(alone)) and isinstance(error.__cause__, InputError):
        raise error.__cause__


def _refusal(document: Document) -> InputError | None:
    try:
        with collected():
            prepare(document, Inputs(document.source.parent))
    except InputError as error:
        return error
    return None


def _section(data: dict[str, Any], key: str) -> dict[str, Any]:
    return data[key] if isinstance(data.get(key), dict) else {}


def _check_driver(kind: str, keys: dict[str, Any]) -> None:
    spec = InstrumentSpec.model_validate({x: keys[x] for x in ("driver", "options") if x in keys})
    check_options(kind, spec.driver, spec.options)


def _check_batch(keys: dict[str, Any], inputs: Inputs) -> None:
    serials = BatchSpec.model_validate(keys).serials
    if isinstance(serials, list):
        check_serials(serials)
    elif serials is not None and (file := inputs.path(serials)).suffix:
        check_serials(read_serials(file))


def _check_lone_method(name: object) -> None:
    if issubclass(METHODS.get(str(name), object), WithStandards):
        raise InputError(NO_STANDARDS)


def _check_kit(name: str, line: object, inputs: Inputs) -> object:
    built = None if line is None else TypeAdapter(LineSpec).validate_python(line).build()
    return Standards(inputs, name, built).kit
