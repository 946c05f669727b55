"""Holding files that exist already to a configuration's limits and metrics."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import count
from os import PathLike
from pathlib import Path

from vnabench import formats
from vnabench._version import __version__
from vnabench.errors import FileError, InputError
from vnabench.findings import announce, collected
from vnabench.formats.atomic import make_folder
from vnabench.formats.file_set import FileSet
from vnabench.formats.names import safe_file_name
from vnabench.formats.text import FilePath
from vnabench.network.forward import has_zeros_for_reverse, without_reverse
from vnabench.procedures.config.document import Configuration, Document, Overrides, parse_overrides
from vnabench.procedures.export import result_files, suites
from vnabench.procedures.export.assessment import Judged, Measured, assess, without_result
from vnabench.procedures.export.result_files import JUNIT, REPORT, SCRIPT, SUMMARY
from vnabench.procedures.job.schema import Config, Requirements
from vnabench.procedures.job.specification import build_specification
from vnabench.procedures.plan.inputs import Inputs
from vnabench.procedures.plan.results import RunResult
from vnabench.procedures.reduce.reduction import no_result
from vnabench.procedures.store.folder import new_folder, refuse_occupied
from vnabench.report.comparison import says_simulated
from vnabench.report.rendering import write_script
from vnabench.report.summary import write_summary

_OF_A_RUN = Config.model_fields.keys() - Requirements.model_fields.keys()


def judge_files(
    config: Configuration,
    files: FilePath | Iterable[FilePath],
    out: FilePath | None = None,
    *,
    overrides: Overrides = (),
) -> RunResult:
    """Apply `process`, `metrics` and `limits` to network files, as a batch in a new folder.

    The configuration needs no other key, and those that describe a measurement are passed over.
    A file that cannot be judged gets the verdict "error", unless none can.
    """
    document = Document.read(config, Config).changed(parse_overrides(overrides, Config))
    own = {key: value for key, value in document.data.items() if key not in _OF_A_RUN}
    keys = replace(document, data=own).validated(Requirements)
    named, title = _by_name([files] if isinstance(files, str | PathLike) else files), keys.name
    refuse_occupied(root := new_folder(title or "test") if out is None else Path(out))
    about = {"Description": keys.description or "", "Judged with": f"vnabench {__version__}"}
    sections = {"Notes": keys.notes, "Test": {label: x for label, x in about.items() if x}}
    devices, rows, simulated = {}, [], False
    judged = _judge_each(named, document, keys, sections)
    make_folder(root)
    with FileSet(root) as staged:
        for place, device in zip(_places(named), judged, strict=True):
            network, before = device.result.network, device.result.unprocessed
            paths = result_files.files_of(network, root / place, before)
            devices[device.result.name] = found = replace(device.result, files=paths)
            result_files.write_device(staged, root, place, replace(device, result=found))
            rows.append(result_files.row_of(found, place))
            simulated |= device.report is not None and device.report.simulated
        result = RunResult(root, simulated, devices, batch=True)
        write_script(staged.new(root / SCRIPT))
        write_summary(staged.new(root / SUMMARY), rows, simulated=simulated)
        page = staged.new(root / REPORT)
        result_files.write_batch(page, result, rows, title or "Files", sections, SCRIPT)
        suites.write_result_junit(result, staged.new(root / JUNIT))
        staged.commit()
    announce(result.findings)
    return result


def _judge_each(
    named: Mapping[str, Path],
    document: Document,
    keys: Requirements,
    sections: Mapping[str, Mapping[str, str]],
) -> list[Judged]:
    judged, errors = [], []
    for name, file in named.items():
        try:
            about = {**sections, "Test": {"File": str(file), **sections["Test"]}}
            judged.append(_judge(name, file, document, keys, about))
        except InputError as error:
            errors.append(error)
            judged.append(without_result(name, [no_result(error)]))
    if len(errors) == len(judged):
        raise errors[0]
    return judged


def _judge(
    name: str,
    file: Path,
    document: Document,
    keys: Requirements,
    sections: Mapping[str, Mapping[str, str]],
) -> Judged:
    with collected() as findings:
        network = formats.read(file)
        if has_zeros_for_reverse(network):  # they would pass any limit on a match
            network = without_reverse(network)
        specification = build_specification(document, keys, Inputs(document.source.parent), network)
    line, doubts = keys.line.build() if keys.line else None, [*findings, *specification.cautions]
    measured = Measured(name, network, says_simulated(network), line, doubts, sections)
    return assess(measured, specification)


def _by_name(files: Iterable[FilePath]) -> dict[str, Path]:
    """Name each file by its stem, with as many of its folders as tell it from the others."""
    paths = {Path(file).resolve(): Path(file) for file in files}
    if not paths:
        raise InputError("give the files to test")
    for path in paths.values():
        if not path.is_file():
            cause = "this is a folder; name its files" if path.is_dir() else "there is no such file"
            raise FileError(path, cause)
    stems = Counter(whole.with_suffix("") for whole in paths)
    names: dict[Path, str] = {}
    for depth in range(1, max(len(stem.parts) for stem in stems) + 1):
        tried = {stem: "/".join(stem.parts[-depth:]) for stem in stems}
        uses = Counter(tried.values())
        names = {**{stem: name for stem, name in tried.items() if uses[name] == 1}, **names}
    return {
        names[stem] + whole.suffix * (stems[stem] > 1): path
        for whole, path in paths.items()
        for stem in [whole.with_suffix("")]
    }


def _places(names: Iterable[str]) -> Iterator[str]:
    used: set[str] = set()
    for name in names:
        stem = safe_file_name(name)
        choices = (stem if number == 1 else f"{stem}~{number}" for number in count(1))
        chosen = next(x for x in choices if x.casefold() not in used)
        used.add(chosen.casefold())
        yield f"devices/{chosen}"
