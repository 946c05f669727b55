"""Two-ports of which only S11 and S21 were measured."""

import numpy as np
import pandas as pd
import pytest

import vnabench as vb

NAN = complex(np.nan, np.nan)
FORWARD = vb.Network([1e9, 2e9], [[[0.1j, NAN], [0.5, NAN]], [[0.2j, NAN], [-0.5, NAN]]])


@pytest.mark.parametrize("name", ["a.s2p", "a.ts"])
def test_touchstone_has_zeros_and_a_comment_and_reads_back_as_nan(tmp_path, name):
    vb.write(FORWARD, tmp_path / name)
    text = (tmp_path / name).read_text(encoding="utf-8")
    assert "S12 and S22 are not measured" in text
    assert "1000000000.0 0.0 0.1 0.5 0.0 0.0 0.0 0.0 0.0" in text
    assert np.array_equal(vb.read(tmp_path / name).s, FORWARD.s, equal_nan=True)


def test_no_other_missing_entry_is_written_as_zero(tmp_path):
    with pytest.raises(vb.FileError, match="nothing to write for S11 and S21"):
        vb.write(FORWARD.replace(s=FORWARD.s[:, :, ::-1]), tmp_path / "a.s2p")
    vb.write(FORWARD, tmp_path / "a.csv")
    header, row, _ = (tmp_path / "a.csv").read_text(encoding="utf-8").splitlines()
    cells = dict(zip(header.split(","), row.split(","), strict=False))
    assert (cells["S21_re"], cells["S22_re"]) == ("0.5", "")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("measured", [[[1, 0], [1, 0]], [[0, 0], [1, 0]]])
def test_empty_columns_of_a_table_read_back_as_nan(tmp_path, measured):
    network = FORWARD.replace(s=np.where(measured, FORWARD.s, NAN), z0=75)
    vb.write(network, tmp_path / "a.csv")
    found = vb.read(tmp_path / "a.csv")
    assert np.array_equal(found.s, network.s, equal_nan=True)
    assert (found.z0 == 75).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", ["RI", "MA", "DB"])
def test_a_table_with_empty_columns_keeps_all_else(tmp_path, form):
    notes = {"waves": "pseudo", "comments": ("cold",), "port_labels": ("in", "out")}
    network = FORWARD.replace(z0=50 + 20j, flagged=[False, True], **notes).with_uncertainty(0.01)
    vb.write(network, tmp_path / "a.csv", format=form, unit="GHz")
    text = (tmp_path / "a.csv").read_text(encoding="utf-8")
    assert text.startswith(f"frequency_ghz,S11_{ {'RI': 're', 'MA': 'mag', 'DB': 'db'}[form] },")
    assert "zeros" not in text
    found = vb.read(tmp_path / "a.csv")
    assert {name: getattr(found, name) for name in notes} == notes
    assert found.flagged.tolist() == [False, True]
    assert np.allclose(found.s, FORWARD.s, equal_nan=True)
    assert np.allclose(found.covariance[:, :, 0], 1e-4 * np.eye(2))


def test_a_table_keeps_gaps_that_differ_from_row_to_row(tmp_path):
    s = np.array([[[0.1, NAN], [0.5, NAN]], [[np.nan, 0.4], [0.6, 0.2]], np.full((2, 2), NAN)])
    with pytest.warns(vb.VnabenchWarning, match="no answer at 3 GHz"):
        vb.write(vb.Network([1e9, 2e9, 3e9], s).with_uncertainty(0.01), tmp_path / "a.csv")
    table = pd.read_csv(tmp_path / "a.csv")
    assert np.array_equal(table["S12_re"], [np.nan, 0.4], equal_nan=True)
    assert np.array_equal(table["S11_im"], [0, np.nan], equal_nan=True)
    assert np.allclose(table["S12_var_re"], [np.nan, 1e-4], equal_nan=True)
    with pytest.warns(vb.VnabenchWarning, match="read as NaN"):
        assert np.array_equal(vb.read(tmp_path / "a.csv").s, s[:2], equal_nan=True)


def test_a_table_with_empty_columns_has_those_of_a_dataframe(tmp_path):
    network = FORWARD.replace(flagged=[False, True]).with_uncertainty(0.01)
    vb.write(network, tmp_path / "a.csv")
    expected = network.to_dataframe()
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "a.csv")[expected.columns], expected)


@pytest.mark.filterwarnings("error")
def test_empty_columns_of_a_dataframe_read_back_as_nan(tmp_path):
    table = FORWARD.replace(s=np.where([True, False], FORWARD.s, np.nan)).to_dataframe()
    table.to_csv(tmp_path / "a.csv", index=False)
    assert np.array_equal(vb.read(tmp_path / "a.csv").s, FORWARD.s, equal_nan=True)
