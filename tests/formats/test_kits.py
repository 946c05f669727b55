from pathlib import Path

import jsonschema
import numpy as np
import pytest
from numpy.testing import assert_allclose

import vnabench as vb
from vnabench.formats.kits import KitSpec, StandardSpec, load_kit
from vnabench.formats.yaml_file import load_yaml

EXAMPLES = Path(__file__).parents[2] / "configs" / "kits"
OPEN_85033E = [0.921653 - 0.387921j, -0.899517 + 0.426098j]
SHORT_85033E = [-0.917208 + 0.390905j, 0.892522 - 0.442224j]


@pytest.fixture
def kit(tmp_path):
    def load(*standards, header="", line=None):
        path = tmp_path / "kit.yaml"
        entries = "".join(f"  - {{{entry}}}\n" for entry in standards)
        path.write_text(f"{header}\nstandards:\n{entries}", encoding="utf-8")
        return load_kit(path, line)

    return load


def values(standard, f=(1e9, 9e9)):
    return standard.network(f).s[:, -1, 0]


def test_the_coaxial_example_gives_the_worked_values():
    kit = load_kit(EXAMPLES / "coax-3.5mm.yaml")
    assert_allclose(values(kit["open"]), OPEN_85033E, atol=1e-6)
    assert_allclose(values(kit["short"]), SHORT_85033E, atol=1e-6)
    with pytest.raises(vb.InputError, match=r"'load' is defined from 0 Hz to 9 GHz"):
        kit["load"].network([10e9])


def test_the_waveguide_example_is_dispersive():
    short = load_kit(EXAMPLES / "wr90.yaml")["offset short"]
    assert_allclose(values(short, [10e9]), -np.exp(-4j * np.pi * 9.7 / 39.70712), atol=1e-6)


@pytest.mark.parametrize("name", ["coax-3.5mm.yaml", "wr90.yaml"])
def test_the_examples_fit_the_schema_and_the_model(name):
    data = load_yaml(EXAMPLES / name).data
    jsonschema.validate(data, KitSpec.model_json_schema())
    assert len(KitSpec.model_validate(data).standards) == len(data["standards"])


def test_the_rohde_and_schwarz_form_of_the_same_kit(kit):
    found = kit(
        "kind: open, electrical_length: 8.76683 mm, loss: 0.011176 dB/√GHz, c0: 49.43 fF, "
        "c1: -0.3101 fF/GHz, c2: 0.02317 fF/GHz², c3: -0.0001597 fF / GHz^3",
        "kind: short, electrical_length: 9.528903 mm, loss: 0.013031 dB/sqrt(GHz), l0: 2.077 pH, "
        "l1: -0.1085 pH/GHz, l2: 0.002171 pH/GHz2, l3: -1e-5 pH/GHz^3",
    )
    assert_allclose(values(found["open"]), OPEN_85033E, atol=2e-6)
    assert_allclose(values(found["short"]), SHORT_85033E, atol=2e-6)


def test_a_kind_however_typed(kit):
    assert [x.kind for x in kit("kind: OPEN", "kind: Sliding load")] == ["open", "sliding-load"]


def test_a_thrus_decibels_are_one_way(kit):
    thru = kit("kind: thru, electrical_length: 30 mm, loss: 0.01 dB/sqrt(GHz)")["thru"]
    assert_allclose(20 * np.log10(np.abs(values(thru))), [-0.01, -0.03], rtol=2e-3)


@pytest.mark.parametrize(
    ("typed", "z"),
    [("50.17 ohm", 50.17), (25, 25), ("25+10j ohm", 25 + 10j), ("1 - j0,5 kΩ", 1000 - 500j)],
)
def test_impedances(typed, z):
    spec = StandardSpec(kind="impedance", impedance=typed)
    assert spec.build().network([1e9]).z.item() == pytest.approx(z)


def test_an_offset_is_a_length_of_the_nearest_line(kit):
    entries = "kind: thru, offset: 10 mm", "name: own, kind: thru, offset: 5 mm, line: coax"
    air = np.exp(-2j * np.pi * np.array([1e9, 9e9]) * 0.005 / 299_792_458)
    assert_allclose(values(kit(*entries, line=vb.Coax(4))["thru"]), air**4)
    filled = kit(*entries, header="line: {name: coax, eps_r: 9}", line=vb.Coax(4))
    assert_allclose(values(filled["thru"]), air**6)
    assert_allclose(values(filled["own"]), air)


def test_a_kits_settings_serve_standards_without_their_own(kit):
    found = kit("kind: load", "kind: open, uncertainty: 0.01", header="z0: 75\nuncertainty: 0.002")
    assert [standard.uncertainty for standard in found] == [0.002, 0.01]
    assert (found.name, found["load"].network([1e9]).z0.item()) == ("kit", 75)


def test_data_files_are_found_beside_the_kit_and_listed(kit, tmp_path):
    (tmp_path / "data").mkdir()
    path = tmp_path / "data" / "ds.s1p"
    path.write_text("# GHz S RI R 50\n1 0.1 0\n3 0.3 0\n", encoding="ascii")
    found = kit(r"file: data\ds.s1p", "kind: load, name: b, file: data/ds.s1p, interpolate: true")
    assert found.files == (tmp_path / "kit.yaml", path)
    assert (found["ds"].kind, found["ds"].band) == ("data", (1e9, 3e9))
    assert_allclose(values(found.find("load"), [2e9]), 0.2)


def test_characterised_standards_serve_a_sweep_on_another_grid(data):
    folder = data / "coax-solt-solr"
    f = vb.read(folder / "raw" / "short_p1_S_param_001.s2p").f
    path = next(x for x in (folder / "kit").glob("*.s1p") if x.name.lower().startswith("short"))
    standard = StandardSpec(file=str(path), interpolate=True).build()
    peer = standard.data.to_skrf().interpolate(
        vb.Network(f, 0 * f).to_skrf().frequency, kind="cubic"
    )
    assert_allclose(values(standard, f), peer.s[:, 0, 0], atol=1e-4)


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("name: x", "give the standard's 'kind'"),
        ("kind: mismatch", "kind: 'mismatch' is not a choice"),
        ("kind: open, c00: 50 fF", "did you mean 'c0'"),
        ("kind: open, c0: 49.43", "c0: '49.43' is not a value such as"),
        ("kind: open, c0: 49.43 F", "far too large"),
        ("kind: open, c1: -310.1 fF/Hz", "far too large"),
        ("kind: open, c2: 1 fF/GHz", r"c2: .* fF/GHz\^2"),
        ("kind: open, c0: 1 0 fF", "c0: "),
        ("kind: open, l0: 1 pH", "'l0' belongs to the kind short"),
        ("kind: short, impedance: 1 ohm", "belongs to the kind load or impedance"),
        ("kind: short, delay: 1 ps, offset: 1 mm", "give only one"),
        ("kind: short, delay: 30", "needs a unit"),
        ("kind: short, offset: 1 mm", "add 'line'"),
        ("kind: short, delay: 1 ps, loss: 2.2", "not a loss such as"),
        ("kind: short, delay: 1 ps, loss: 2.2 ohm/s", "is it in Gohm/s"),
        ("kind: short, loss: 1 dB/sqrt(GHz)", "some length"),
        ("kind: short, line: WR-90, offset: 1 mm, loss: 1 dB/sqrt(GHz)", "conductivity"),
        ("kind: short, uncertainty: -1", "cannot be negative"),
        ("kind: short, uncertainty: ", "uncertainty: the value is missing"),
        ("kind: short, interpolate: true", "'interpolate' belongs"),
        ("kind: short, band: [2 GHz, 1 GHz]", "lower frequency"),
        ("file: a.s1p, delay: 1 ps", "'delay' has no effect"),
        ("file: a.s1p", "a.s1p: there is no such file"),
        ("kind: load", "two standards are named 'load'"),
    ],
)
def test_bad_entries_are_named_with_their_line(kit, entry, cause):
    with pytest.raises(vb.FileError, match=f"kit.yaml, line 4: .*{cause}"):
        kit("kind: load", entry)


def test_a_later_format_is_refused(kit):
    with pytest.raises(vb.FileError, match="version: expected 1"):
        kit("kind: load", header="version: 2")


def test_a_kit_is_named_by_a_path():
    with pytest.raises(vb.InputError, match="named by its path"):
        load_kit(None)
