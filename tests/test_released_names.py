"""Every name, parameter, flag and key that a release offered is still there.

A later list has only what that release added or changed.
"""

from pathlib import Path

import pytest

from tests.surface import offered

LISTS = sorted((Path(__file__).parent / "fixtures" / "released").glob("*.txt"))


def breaks(then, now):
    """Tell whether some call that fitted the old parameters does not fit the new."""

    def positional(words):
        return [x.rstrip("=") for x in words[: words.index("*") if "*" in words else None]]

    def required(words):
        return {x for x in words if x[-1] not in "=*"}

    in_order = positional(now)[: len(positional(then))] == positional(then)
    all_there = {x.rstrip("=") for x in then} - {"*"} <= {x.rstrip("=") for x in now}
    return not (in_order and all_there and required(now) <= required(then))


@pytest.mark.filterwarnings("ignore::vnabench.VnabenchWarning")
@pytest.mark.parametrize("release", LISTS, ids=lambda path: path.stem)
def test_all_that_was_released_is_still_offered(release, tmp_path):
    today, lost = offered(tmp_path), []
    for line in release.read_text(encoding="utf-8").splitlines():
        name, takes_parameters, words = line.partition("\t")
        if name not in today or (takes_parameters and breaks(words.split(), today[name] or [])):
            lost.append(line)
    assert lost == []


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        ("a b= * c=", False),
        ("a b= d= * c= e=", False),
        ("a b= c=", False),
        ("a * b= c=", True),
        ("b= a * c=", True),
        ("a b * c=", True),
        ("a b=", True),
        ("a b= * c= d", True),
    ],
)
def test_which_changes_of_parameters_are_breaks(now, broken):
    assert breaks(["a", "b=", "*", "c="], now.split()) == broken
