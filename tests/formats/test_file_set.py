from itertools import count
from pathlib import Path

import pytest

from vnabench import FileError
from vnabench.formats.atomic import write_atomically
from vnabench.formats.file_set import FileSet

OLD = {"a": "old", "b": "old", "record": "old", "stale/c": "old"}
NEW = {"a": "new", "b": "new", "record": "new", "deep/d": "new"}


def visible(folder):
    files = (x.relative_to(folder) for x in folder.rglob("*") if x.is_file())
    shown = (x for x in files if not x.parts[0].startswith("."))
    return {x.as_posix(): (folder / x).read_text(encoding="utf-8") for x in shown}


def change(folder):
    for name, text in OLD.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    files = FileSet(folder)
    files.remove(folder / "stale/c", folder / "a")
    for name, text in NEW.items():
        write_atomically(files.new(folder / name, never_missing=name == "record"), text)
    return files


@pytest.mark.parametrize("fault", [PermissionError, KeyboardInterrupt])
def test_a_failure_at_any_rename_takes_everything_back(tmp_path, monkeypatch, fault):
    replace = Path.replace
    monkeypatch.setattr("vnabench.formats.atomic._PAUSES", ())
    for failing in count():
        folder, calls = tmp_path / str(failing), count()

        def rename(source, target, folder=folder, calls=calls, failing=failing):
            # What a kill at this moment would leave.
            now = visible(folder)
            assert "record" in now
            assert len(set(now.values())) == 1
            if next(calls) == failing:
                raise fault
            return replace(source, target)

        try:
            with change(folder) as files, monkeypatch.context() as patch:
                patch.setattr(Path, "replace", rename)
                files.commit()
            break
        except (FileError, KeyboardInterrupt):
            assert visible(folder) == OLD
    assert failing > len(OLD) + len(NEW)
    assert visible(folder) == NEW
    assert sorted(x.name for x in folder.iterdir()) == ["a", "b", "deep", "record"]


def test_an_error_in_writing_names_the_file_and_not_its_stand_in(tmp_path):
    with pytest.raises(FileError) as error, FileSet(tmp_path) as files:
        raise FileError(files.new(tmp_path / "result.csv"), "the disk is full")
    assert error.value.path == tmp_path / "result.csv"
    assert list(tmp_path.iterdir()) == []
