import contextlib
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.formats.test_kits import OPEN_85033E, SHORT_85033E
from vnabench import FileError, VnabenchError, VnabenchWarning
from vnabench.formats import load_kit


def tags(**contents):
    return "".join(f"<{tag}>{text}</{tag}>\n" for tag, text in contents.items())


def standard(tag, label, number, gender="Male", offset=(0, 0, 50), high=999e9, **more):
    delay, loss, z0 = offset
    contents = tags(
        Label=label,
        PortConnectorIDs=f"APC 3.5 {gender}",
        MaximumFrequencyHz=int(high),
        MinimumFrequencyHz=0,
        StandardNumber=number,
        Offset=tags(OffsetDelay=delay, OffsetLoss=loss, OffsetZ0=z0),
        **more,
    )
    return tags(**{tag: contents})


def document(*standards, connector="Coaxial", z0=50, **more):
    connectors = (tags(Family="APC 3.5", Gender=x, SystemZ0=z0, **more) for x in ("Male", "Female"))
    contents = tags(
        CalKitLabel="Mesure à 3.5",
        ConnectorList="".join(tags(**{connector: each}) for each in connectors),
        StandardList="".join(standards),
        KitClasses=tags(KitClassID="SC", StandardsList="9,3"),
    )
    return '<?xml version="1.0" encoding="utf-8"?>\n' + tags(CalKit=contents)


OPEN = {"C0": 49.43e-15, "C1": -310.1e-27, "C2": 23.17e-36, "C3": -0.1597e-45}
SHORT = {"L0": 2.077e-12, "L1": -108.5e-24, "L2": 2.171e-33, "L3": -0.01e-42}
COAXIAL = document(
    standard("FixedLoadStandard", "BROADBAND", 3),
    standard("OpenStandard", "OPEN", 2, offset=(29.243e-12, 2.2e9, 50), **OPEN),
    standard("OpenStandard", "OPEN", 15, "Female", **OPEN),
    standard("ShortStandard", "SHORT", 1, offset=(31.785e-12, 2.36e9, 50), **SHORT),
    standard("FixedLoadStandard", "LOWBAND", 9, high=2e9),
    standard("ThruStandard", "THRU", 4, offset=(50e-12, 0, 50)),
    standard("SlidingLoadStandard", "SLIDING", 5),
    standard("ArbitraryImpedanceStandard", "Z", 6, TerminationImpedance=tags(Real=25, Imag=-5)),
)


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("xkt") / "kit.XKT"

    def load(text, encoding="utf-8"):
        path.write_text(text, encoding=encoding)
        return load_kit(path)

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_coaxial_kit(load, encoding):
    kit = load(COAXIAL, encoding)
    assert (kit.name, [path.name for path in kit.files]) == ("Mesure à 3.5", ["kit.XKT"])
    assert_allclose(
        kit["OPEN (APC 3.5 Male)"].network([1e9, 9e9]).s.ravel(), OPEN_85033E, atol=1e-6
    )
    assert_allclose(kit["short"].network([1e9, 9e9]).s.ravel(), SHORT_85033E, atol=1e-6)
    assert np.angle(kit["thru"].network([1e9]).s[0, 1, 0], deg=True) == pytest.approx(-18)
    assert kit["z"].network([1e9]).z.item() == pytest.approx(25 - 5j)
    assert (kit["sliding"].kind, kit["sliding"].band) == ("sliding-load", (0, math.inf))


def test_the_first_standard_of_its_class_that_fits_wins(load):
    kit = load(COAXIAL)
    assert [kit.find("load", [f]).name for f in (1e9, 3e9)] == ["LOWBAND", "BROADBAND"]
    assert kit.find("open", connector="APC 3.5 Female").delay == 0


def test_a_waveguide_kit(load):
    shim = standard("ThruStandard", "SHIM", 1, offset=(1.3233e-3 / 299_792_458, 0, 1))
    guide = {"CutoffFrequencyHz": 299_792_458 / 6.096e-3, "HeightWidthRatio": 0.5}
    network = load(document(shim, connector="Waveguide", z0=1, **guide))["shim"].network([75e9])
    assert np.angle(network.s[0, 1, 0], deg=True) == pytest.approx(-89.98, abs=0.005)
    assert (network.s[0, 0, 0], network.z0[0, 0]) == (0, 50)


def test_a_kind_without_a_model_is_left_out_aloud(load):
    text = document(standard("DataBasedStandard", "DB", 1), standard("ThruStandard", "T", 2))
    with pytest.warns(VnabenchWarning, match="'DB' is left out"):
        assert [standard.name for standard in load(text)] == ["T"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not valid XML"),
        ("<?xml version='1.0'?>\n<CalKit>\n</Kit>", "line 3: not valid XML: mismatched tag"),
        ("<html/>", "not a Keysight kit"),
        ("<CalKit/>", "no standard"),
        ('<!DOCTYPE CalKit [<!ENTITY a "b">]><CalKit>&a;</CalKit>', "entities"),
        (COAXIAL.replace("C2>", "X>"), "standard 'OPEN': C2 is missing"),
        (COAXIAL.replace("2.077e-12", "two"), "standard 'SHORT': L0: 'two' is not a number"),
        (COAXIAL.replace("ConnectorList", "X"), "connectors are missing"),
    ],
    ids=range(8),
)
def test_bad_files_are_named(load, text, cause):
    with pytest.raises(FileError, match=f"kit.XKT.*{cause}"):
        load(text)


@pytest.mark.filterwarnings("ignore::vnabench.VnabenchWarning")
@given(st.integers(0, len(COAXIAL)), st.integers(0, 9), st.text("<>/-0e. &", max_size=3))
def test_damage_gives_a_kit_or_our_error(load, start, length, junk):
    with contextlib.suppress(VnabenchError):
        assert load(COAXIAL[:start] + junk + COAXIAL[start + length :]).standards


def test_the_ratio_of_a_guide_may_be_misspelt(load):
    guide = {"CutoffFrequencyHz": 299_792_458 / 0.04, "HeightWidthRadio": 0.4}
    kit = load(document(standard("FixedLoadStandard", "L", 1), connector="Waveguide", **guide))
    assert kit["L"].line.b == pytest.approx(0.008)
