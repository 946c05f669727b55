import pytest
from numpy.testing import assert_allclose

from tests.formats.workbooks import Formatted, Raw, packed, workbook, workbook_parts
from vnabench import FileError, VnabenchWarning
from vnabench.formats import is_position_table, read, read_position_table
from vnabench.formats.tables.serials import read_serials

pytestmark = pytest.mark.filterwarnings("error")

HEADER = ["Frequency (GHz)", "S11 re", "S11 im"]
TRACE = [HEADER, [1, 0.1, 0.2], [2, Formatted(0.123456789012345, "0.00"), -0.4]]
NOTES = [["Measured by", "KL"], ["Tray", 7]]
POSITIONS = [["position (mm)", "f (GHz)", "re", "im"], [0, 9, 0.5, 0], [2.5, 9, 0, 0.5]]


def test_a_trace_is_found_anywhere_and_keeps_every_digit(tmp_path):
    moved = [["Iris"], [], *([None, *row] for row in TRACE)]
    network = read(workbook(tmp_path, notes=NOTES, empty=[], data=moved))
    assert network.s.ravel().tolist() == [0.1 + 0.2j, 0.123456789012345 - 0.4j]


def test_a_sheet_is_selected_by_its_name(tmp_path):
    path = workbook(tmp_path, cold=TRACE, hot=[HEADER, [1, 0.5, 0]])
    with pytest.raises(FileError, match="1: cold; 2: hot"):
        read(path)
    assert read(path, select="hot").s.tolist() == [[[0.5]]]


def test_a_faulty_sheet_is_named_with_its_row(tmp_path):
    dated = [*TRACE, [3, Formatted(45413, "d-mmm"), 0]]
    with pytest.raises(FileError, match=r"line 4: in the sheet 'data', '2024-05-01' under"):
        read(workbook(tmp_path, notes=NOTES, data=dated))
    with pytest.warns(VnabenchWarning, match="sheet 'bad'.* is left out"):
        read(workbook(tmp_path, good=TRACE, bad=dated))


def test_positions(tmp_path):
    path = workbook(tmp_path, notes=NOTES, bench=POSITIONS)
    assert is_position_table(path)
    positions, readings = read_position_table(path)
    assert_allclose([positions[1], readings[1].s[0, 0, 0]], [0.0025, 0.5j])
    with pytest.raises(FileError, match="second table of positions starts in the sheet 'b'"):
        read_position_table(workbook(tmp_path, a=POSITIONS, b=POSITIONS))


def test_serials_are_taken_as_they_are_shown(tmp_path):
    shown = {
        "007": Formatted(7, "000"),
        "1234": Formatted(1234, "000"),
        "SN-0012": Formatted(12, '"SN"\\-0000'),
        "01-05": Formatted(105, "00\\-00"),
        "123456789012345": 123456789012345,
        "1.10": "1.10",
        "A,1": "A,1",
    }
    date = Formatted(45413, "yyyy-mm-dd")
    rows = [["made", "serial"], *([date, cell] for cell in shown.values())]
    assert read_serials(workbook(tmp_path, notes=NOTES, lot=rows)) == list(shown)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (1234567890123450000, "the number"),
        (1.1, "the number 1.1"),
        (Formatted(12000, "0.00E+00"), "the number 12000"),
        (Formatted(45413, "d-mmm"), "the date or time 2024-05-01"),
        (Raw("e", "<v>#REF!</v>"), "the error #REF!"),
        (Raw("n", "<f>A2+1</f>"), "never computed"),
    ],
)
def test_a_serial_that_the_spreadsheet_changed_is_refused(tmp_path, cell, cause):
    with pytest.raises(FileError, match=f"line 3: .*{cause}.*format the column as text"):
        read_serials(workbook(tmp_path, lot=[["serial"], ["A1"], [cell]]))


def test_two_sheets_of_serials_are_refused(tmp_path):
    with pytest.raises(FileError, match="both the sheets 'a' and 'b'"):
        read_serials(workbook(tmp_path, a=[["A1"]], b=[["B1"]]))


def test_a_stray_cell_far_away_does_not_exhaust_memory(tmp_path):
    parts = {
        name: xml.replace('"C3"', '"XFD1048576"') for name, xml in workbook_parts(a=TRACE).items()
    }
    with pytest.raises(FileError, match="stray cell"):
        read(packed(tmp_path / "a.xlsx", parts))


def test_a_cut_workbook_is_named(tmp_path):
    path = workbook(tmp_path, a=TRACE)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(FileError, match="damaged or cut short"):
        read(path)


@pytest.mark.parametrize(
    ("cell", "fault"),
    [(Raw("e", "<v>#DIV/0!</v>"), "the error #DIV/0!"), (Raw("n", "<f>A2</f><v/>"), "a formula")],
)
def test_a_row_without_values_is_not_lost_in_silence(tmp_path, cell, fault):
    with pytest.warns(VnabenchWarning, match=f"line 3: .*{fault}.* is left out"):
        assert read(workbook(tmp_path, a=[*TRACE[:2], [cell] * 3, TRACE[2]])).f.size == 2


def test_formulas_filled_down_beyond_the_readings_are_passed_over(tmp_path):
    spare = [None, *[Raw("e", "<v>#DIV/0!</v>")] * 2]
    assert read(workbook(tmp_path, a=[*TRACE, spare, spare])).f.size == 2


def test_a_calculation_may_stand_beside_the_header(tmp_path):
    rows = [[*HEADER, None, "Best", -20], [*TRACE[1], None, "at", 3], TRACE[2]]
    assert read(workbook(tmp_path, a=rows)).s[0, 0, 0] == 0.1 + 0.2j
