import pytest

from tests.formats.samples import saved
from vnabench import FileError
from vnabench.formats.tables.serials import read_serials
from vnabench.procedures.config.batch import advise_list
from vnabench.report import BatchRow, write_batch_summary

pytestmark = pytest.mark.filterwarnings("error")

SERIALS = ["007", "1e5", "1.50", "A 1"]
LIST = "007\n1e5\n1.50\nA 1\n"
TABLE = "id,Serial No.,note\n1,007,ok\n2,1e5,\n3,1.50,bent\n4,A 1,ok\n"

LAYOUTS = {
    "list": LIST,
    "padded": "\n  007 \n\n1e5\t\n1.50\xa0\nA 1",
    "table": TABLE,
    "semicolons": TABLE.replace(",", ";").replace("bent", "bent, 1,5 mm"),
    "utf-16 tabs": TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "declared": "\ufeffsep=|\n" + TABLE.replace(",", "|"),
    "titles": "Filters,,\nOperator:,KL,\n,,\n" + TABLE + ",,\n",
    "title above a list": "Lot 7, March\nserial\n" + LIST,
    "title like a heading": "Serial numbers,,\n,,\n" + TABLE,
    "wrapped heading": '"Serial\nnumber",by\n' + LIST.replace("\n", ",SN\n"),
    "empty columns": ";007;\n;1e5;\n;;\n;1.50;\n;A 1;\n",
    "note of two lines": TABLE.replace("bent", '"bent\n2 pins"'),
    "heading repeated": TABLE.replace("3,", "id,Serial No.,note\n3,"),
    "one line": "007, 1e5, 1.50, A 1,\n",
    "one line of semicolons": '"007";1e5;1.50;A 1',
    "formulas": 'SN\n="007"\n"=""1e5"""\n="1.50"\nA 1\n',
    "comments": "# serials\n# lot 7, tray 2\n" + LIST + "#\n# the end\n",
    "comments in a table": "# lot 7\n" + TABLE + "# the end\n",
}


@pytest.mark.parametrize("content", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(tmp_path, content):
    assert read_serials(saved(tmp_path, "serials.csv", content)) == SERIALS


@pytest.mark.parametrize(
    "heading",
    ["serials", "Serial_Number", "S/N", "Seriennummer", "DUT serial #", "ID", "device", "Name:"],
)
def test_a_heading_is_no_serial(tmp_path, heading):
    assert read_serials(saved(tmp_path, "serials.csv", f"{heading}\n{LIST}")) == SERIALS


@pytest.mark.parametrize(
    "serials",
    [
        ["golden", "A1", "A2"],
        ["left", "right"],
        ["SN1", "SN 2", "SN1"],
        ["#1", "#2"],
        ["Lot 7 no 1", "Lot 7 no 2"],
        ["'7", '3"'],
    ],
)
def test_a_list_loses_nothing(tmp_path, serials):
    assert read_serials(saved(tmp_path, "serials.txt", "\n".join(serials))) == serials


def test_our_own_summary(tmp_path):
    serials = ["-5", "=A1", '="007"', "a,b;c", "#3", "007", "unit"]
    write_batch_summary(tmp_path, [BatchRow(each, "", "pass") for each in serials])
    assert read_serials(tmp_path / "summary.csv") == serials


@pytest.mark.parametrize(
    ("content", "cause", "line"),
    [
        ("", "no serial numbers", None),
        ("serial,verdict\n,\n", "no serial numbers", None),
        (b"PK\x03\x04\x14\0", "workbook", None),
        (bytes(range(256)), "binary", None),
        ("sep=,\n" + TABLE.replace("1e5", ""), "has no serial", 4),
        ("A1\n1.23457E+11\n", "format the column as text", 2),
        ("SN;x\n1,23457E+11;1\n", "format the column as text", 2),
        ("SN\n#REF!\n", "format the column as text", 2),
        ("SN\n3-Jan\n", "format the column as text", 2),
        ("1,A1\n2,A2\n", 'head the column "serial"', 1),
        ("id,name\n1,A1\n", 'head the column "serial"', 1),
        ("A1,A2;A3\n", 'head the column "serial"', 1),
        ("serial,S/N\nA1,B1\n", "several columns", 1),
        ("note,serial\nbent, old,A1\n", "more cells", 2),
        ("serial\n1,50\n", "more cells", 2),
        ("Batch 7\nA1\nA2\n", "title or a serial", 1),
        ("A1\n\nserial\nA2\n", "title or a serial", 1),
        ("golden\nunit\nA2\n", "title or a serial", 1),
        ("S/N:,MY123\nserial,note\nA1,ok\n", "second heading", 2),
        ("Serial numbers,\nby KL,\nid,serial\n1,A1\n", "second heading", 3),
        ("A1\n#A2\n", "comment or a serial", 2),
        ("note,serial\n# tray two, left\n", "comment or a device", 2),
        ('serial,note\nA1,"\nA2,"\n', "a quote opens", 2),
        ('serial,note\nA1,"bent\nA2\n', "a quote opens", 2),
        ('A1\n"A2\nA3\n', "a quote opens", 2),
    ],
)
def test_refusals(tmp_path, content, cause, line):
    with pytest.raises(FileError, match=cause) as refusal:
        read_serials(saved(tmp_path, "serials.csv", content))
    assert refusal.value.line == line


def test_the_advice_works(tmp_path):
    content = 'serial\nBatch 7\n"#A2"\n"1,50"\n="3-Jan"\nunit\n'
    expected = ["Batch 7", "#A2", "1,50", "3-Jan", "unit"]
    assert read_serials(saved(tmp_path, "serials.csv", content)) == expected


@pytest.mark.parametrize("typed", ["A1;A2", "A1 A2", "A1\nA2\n", "A1、A2", "［A1，A2］"])
def test_the_advised_list_has_plain_commas(typed):
    assert advise_list(typed).endswith("a list is written as [A1, A2]")
