"""What a command writes over is kept."""

from pathlib import Path

import numpy as np
import pytest

import vnabench as vb


@pytest.fixture
def results(cli):
    """Two devices' results, as a wildcard finds them."""
    paths = [Path("a/result.s1p"), Path("b/result.s1p")]
    for path, value in zip(paths, (0.1, 0.2), strict=True):
        path.parent.mkdir()
        vb.write(vb.Network([1e9, 2e9], [value, value]), path)
    return paths


def test_the_other_devices_result_is_kept(cli, results):
    second = results[1].read_bytes()
    assert "kept as b" in cli("convert", *results).err
    assert Path("b/result.s1p.1.bak").read_bytes() == second
    assert vb.read(results[1]).s[0, 0, 0] == 0.1
    assert cli("convert", *results).err == ""
    assert cli("convert", *results, "--format", "XY").refused("XY")
    assert len(list(Path("b").iterdir())) == 2
    assert "result.s1p.2.bak" in cli("convert", *results, "--format", "MA").err
    assert Path("b/result.s1p.1.bak").read_bytes() == second


@pytest.mark.parametrize(
    ("words", "out"),
    [
        (["report", "a/result.s1p"], "result-report.html"),
        (
            ["fit", "1.s1p", "2.s1p", "3.s1p", "--positions=0,20,45", "--unit=mm", "--line=coax"],
            "x.s2p",
        ),
        (["assemble", "--pair", "1,2=pair.s2p"], "x.s2p"),
    ],
)
def test_every_output_is_kept(cli, results, words, out):
    f = np.array([1e9, 2e9])
    for name, position in (("1", 0.0), ("2", 0.02), ("3", 0.045)):
        padded_short = -0.5 * np.exp(-4j * np.pi * f * position / 299792458)
        vb.write(vb.Network(f, padded_short), f"{name}.s1p")
    vb.write(vb.Network([1e9], [[[0, 0.5], [0.5, 0]]]), "pair.s2p")
    Path(out).write_bytes(b"mine")
    assert cli(*words, *["--out", out] * (words[0] != "report")).code == 0
    assert Path(f"{out}.1.bak").read_bytes() == b"mine"
