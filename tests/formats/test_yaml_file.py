import copy

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.formats.samples import saved
from vnabench import FileError, VnabenchWarning
from vnabench.formats.yaml_file import load_yaml, parse_yaml


def value(text):
    return parse_yaml(f"a: {text}\n", "c.yaml").data["a"]


@pytest.mark.parametrize(
    "text", ["007", "1:30", "no", "on", "2024-01-01", "1_000", "0x1F", ".nan", "1e999"]
)
def test_text_stays_text(text):
    assert value(text) == text


@pytest.mark.parametrize(
    ("text", "number"), [("1e-4", 0.0001), ("1.10", 1.1), ("12e3", 12000), ("7", 7)]
)
def test_a_number_remembers_how_it_was_typed(text, number):
    found = copy.deepcopy(value(text))
    assert (found, str(found)) == (number, text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[true, False, null, '1', !!str 2]", [True, False, None, "1", "2"]),
        ("“${VNA}”", "${VNA}"),
        ("{b: “x, y”, c: ‘z’}", {"b": "x, y", "c": "z"}),
        ("the “big” one", "the “big” one"),
        (r'"C:\new\table.s2p"', r"C:\new\table.s2p"),
        (r'"C:\Users\x\a.s2p"', r"C:\Users\x\a.s2p"),
        (r'"C:\\new\\a.s2p"', r"C:\new\a.s2p"),
        (r'"raw\thru.s2p"', r"raw\thru.s2p"),
        (r'"\\lab\runs"', r"\\lab\runs"),
        (r'"\r\n"', "\r\n"),
        (r'"\u00b5.s2p"', "µ.s2p"),
        ("{start: 8,2 GHz, stop: 12,4 GHz}", {"start": "8,2 GHz", "stop": "12,4 GHz"}),
        ("[[1,2], [0,2.5,5]]", [[1, 2], [0, 2.5, 5]]),
        ("[0 mm; 2,5 mm; 5]", ["0 mm", "2,5 mm", 5]),
        ("[0 mm，5 mm]", ["0 mm", "5 mm"]),
        ("[a; b]", ["a; b"]),
        ("[0 mm,5 mm]", ["0 mm", "5 mm"]),
        ("\t8.2\xa0GHz\t# note", "8.2 GHz"),
    ],
)
def test_values_as_people_type_them(text, expected):
    assert value(text) == expected


@pytest.mark.parametrize(
    "raw",
    [
        b"a:\n\tb:\n\t\tc: 1\n\td: 2\n",
        "a:\n\xa0\xa0b:\n\xa0\xa0\xa0\xa0c:\xa01\n\xa0\xa0d: 2\n".encode("latin-1"),
        "---\r\na:\r\n  b: {c: 1}\r\n  d: 2\r\n---\r\n\x1a".encode("utf-16"),
        b"```yaml\na: {b: {c: 1}, d: 2}\n```\n",
        b"a:\n  <<: [{b: {c: 1}, d: 1}, {b: 0}]\n  d: 2\n",
    ],
)
def test_files_as_people_save_them(tmp_path, raw):
    assert load_yaml(saved(tmp_path, "c.yaml", raw)).data == {"a": {"b": {"c": 1}, "d": 2}}


def test_titles_and_footers_are_left_out_with_a_word():
    with pytest.warns(VnabenchWarning) as caught:
        document = parse_yaml("Lab 3\n=====\n\na:\n- 1\n\nSaved at 12:30\n# end\n", "c.yaml")
    assert (document.data, document.line(["a"])) == ({"a": [1]}, 4)
    assert [str(each.message)[:14] for each in caught] == ["c.yaml, line 1", "c.yaml, line 7"]


def test_lines_of_keys():
    document = parse_yaml("# note\na:\n  b:\n    - 1\n    - {c: 2}\n", "c.yaml")
    keys = (["a"], ["a", "b", 1, "c"], ["a", "b", 9], ["x"])
    assert [document.line(each) for each in keys] == [2, 5, 3, None]


def test_an_alias_is_a_copy():
    data = parse_yaml("a: &x [1]\nb: *x\n", "c.yaml").data
    data["a"].append(2)
    assert data["b"] == [1]


LAUGHS = "a0: &a0 [1, 1]\n" + "".join(
    f"a{k}: &a{k} [{f'*a{k - 1}, ' * 9}1]\n" for k in range(1, 12)
)
CHAIN = "a0: &a0 [1]\n" + "".join(f"a{k}: &a{k} [*a{k - 1}]\n" for k in range(1, 99))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3\n", "line 3: 'a' is given twice .first on line 1"),
        ("x: 1\na: [2,5 mm, 5 mm]\n", "line 2: '2,5 mm' could be one value or two"),
        ("a: [0, 2,5, 5]\n", "'2,5' could be one value or two"),
        ("a: !!python/object/apply:os.getcwd []\n", "tag .* is not allowed"),
        ("a: &x [*x]\n", "no finished anchor"),
        ("a: 1\n---\nb: 2\n", "line 2: a second document"),
        ("a:\n  b:\n\tc: 1\n", "line 3: tabs and spaces are mixed"),
        ("a: 1\nb:2\nc: 3\n", "line 2: .*space after the colon"),
        ('a: "x \\q y"\n', "single quotes"),
        ("line WR-90\na: 1\n", "line 2: not valid YAML"),
        ("a: 1\nLine WR-90\nb: 2\n", "line 2: not valid YAML"),
        ("a: \x07\n", "line 1: a control character"),
        pytest.param("[" * 5000, "limit of 50 levels", id="deep"),
        pytest.param(CHAIN, "limit of 50 levels", id="deep through aliases"),
        pytest.param(LAUGHS, "limit of 100000 values", id="wide through aliases"),
        pytest.param("#" * 2**21, "limit", id="long"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(FileError, match=message):
        parse_yaml(text, "c.yaml")


PIECES = [*"\n\t :,-[]{}&*!|>\"'“”#%?\\1a", ": ", "<<", "---", "\\U99999999", "&a ", "*a"]


@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=14).map("".join), min_size=20))
def test_any_text_gives_data_or_a_file_error(texts):
    for text in texts:
        try:
            data = parse_yaml(text, "c.yaml").data
        except FileError as error:
            data = error.cause
        assert data is None or isinstance(data, dict | list | str | int | float)
