"""A sound file that is given to the wrong command is told where it belongs."""

from pathlib import Path

import pytest

FILES = {
    "judge.yaml": "limits: [{parameter: S11, upper: -3 dB}]\n",
    "a.s1p": "# GHz S RI R 50\n1 0.1 0\n2 0.2 0\n",
    "cut.s1p": "# GHz S RI R 50\n1 0.1 0\n2 0.2\n",
    "slotted.csv": "position (mm),VSWR,minimum (mm)\n0,5.8,17\n2.8,5.78,15.7\n5.6,4.73,14\n",
    "old/run.json": "{}",
}


@pytest.fixture(autouse=True)
def files(cli):
    Path("old").mkdir()
    for name, text in FILES.items():
        Path(name).write_text(text, encoding="utf-8")
    cli("init", "antenna")


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        *((f"{x} judge.yaml", "'vnabench test CONFIG FILE'") for x in ("run", "check", "simulate")),
        ("run judge.yaml a.s1p", "to judge 'a.s1p' by it, use 'vnabench test'"),
        ("run a.s1p", "a data file, not a configuration"),
        ("run slotted.csv", "'vnabench fit'"),
        ("run antenna", "did you mean 'antenna.yaml'?"),
        ("run old", "'vnabench resume'"),
        ("test a.s1p judge.yaml", "name the configuration first"),
        ("resume antenna.yaml", "give the folder of its run"),
        ("reprocess antenna.yaml", "give the folder of its run"),
        ("info antenna.yaml", "'vnabench run' takes a configuration"),
        ("report antenna.yaml", "'vnabench run' takes a configuration"),
        ("convert slotted.csv b.s1p", "'vnabench fit'"),
        ("fit antenna.yaml --line coax --out b.s2p", "'vnabench run' takes a configuration"),
        # The right kind of file keeps its own error.
        ("fit slotted.csv --line WR-90 --out b.s2p", "--frequency"),
        ("info cut.s1p", "line 3"),
        ("run antenna.yaml --set sweep.start=5", "needs a unit"),
    ],
)
def test_the_error_says_what_to_do(cli, words, advice):
    assert cli(*words.split()).refused(advice)


def test_a_configuration_may_have_any_name(cli):
    Path("antenna.yaml").rename("antenna.csv")
    assert cli("check", "antenna.csv").code == 0
