import errno
import os

import pytest

from tests.formats.samples import saved
from vnabench import FileError, VnabenchWarning
from vnabench.formats.atomic import write_atomically
from vnabench.formats.names import csv_text, safe_file_name
from vnabench.formats.text import read_text

pytestmark = pytest.mark.filterwarnings("error")

WIDE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *(("! 23 °C, 短路\n1 2 3\n", encoding) for encoding in WIDE),
        ("! 23°C Größe, 5 µm\n", "latin-1"),
        ("! Größe\n", "latin-1"),
        ("a:\n\xa0\xa0b: “€”\n", "cp1252"),
        ("! 滑动短路器 23°C\n", "gbk"),
        ("位置(mm),频率(GHz)\n", "gbk"),
        ("5 μm\n", "gbk"),
    ],
)
def test_the_encoding_is_found(tmp_path, text, encoding):
    assert read_text(saved(tmp_path, "a", text.encode(encoding))) == text


@pytest.mark.parametrize(
    "raw",
    [
        b"a\r\nb\r\n",
        b"a\rb\r",
        b"a\r\r\nb\n",
        b"a\nb\n\x1a",
        b"a\0\0\nb\n\0",
        "a\nb\n".encode("utf-16") + b"\x1a",
    ],
)
def test_line_ends_and_padding_are_undone(tmp_path, raw):
    assert read_text(saved(tmp_path, "a", raw)) == "a\nb\n"


def test_one_foreign_byte_does_not_spoil_utf8(tmp_path):
    assert read_text(saved(tmp_path, "a", "µ ü ".encode() + b"\xe9")) == "µ ü é"


def test_an_unknown_code_page_gives_a_warning(tmp_path):
    with pytest.warns(VnabenchWarning, match="save it as UTF-8"):
        read_text(saved(tmp_path, "a", "мир для вас".encode("cp1251")))


@pytest.mark.parametrize(
    ("raw", "cause"),
    [
        (b"PK\x03\x04abc", "save the sheet as CSV"),
        (b"1 0.5\0\0\0\n2 0.5 0\n" + b"3 0.5 0\n" * 9, "binary"),
        ("abc".encode("utf-16")[:-1], "cut or damaged"),
        (b"x" * 101, "limit"),
    ],
)
def test_what_is_not_text_is_named(tmp_path, raw, cause):
    with pytest.raises(FileError, match=cause):
        read_text(saved(tmp_path, "a", raw), limit=100)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(FileError, match="no such file"):
        read_text(tmp_path / "a")
    with pytest.raises(FileError, match="folder"):
        read_text(tmp_path)


def test_writing_replaces_a_file_and_leaves_nothing_else(tmp_path):
    path = saved(tmp_path, "a", "old")
    write_atomically(path, "µ\n")
    assert path.read_bytes() == b"\xc2\xb5\n"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(errno.ENOSPC, "No space left"), FileError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch, fault, raised):
    def fail(_):
        raise fault

    path = saved(tmp_path, "a", "old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_atomically(path, "new")
    assert path.read_bytes() == b"old"
    assert list(tmp_path.iterdir()) == [path]


def test_places_that_cannot_be_written_are_named(tmp_path):
    with pytest.raises(FileError, match="folder does not exist"):
        write_atomically(tmp_path / "missing" / "a", "")
    with pytest.raises(FileError, match="is a folder"):
        write_atomically(tmp_path, "")
    path = saved(tmp_path, "a", "old")
    path.chmod(0o444)
    with pytest.raises(FileError, match="read-only"):
        write_atomically(path, "new")


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("iris 7", "iris 7"),
        ("../../x", "_.._x"),
        ("R&D <b>7</b>", "R&D _b_7__b_"),
        ("con.s2p", "_con.s2p"),
        ("a\nb. ", "a_b"),
        ("..", "_"),
        ("-rf", "_-rf"),
        ("短" * 100, "短" * 33),
    ],
)
def test_safe_file_name(text, name):
    assert safe_file_name(text) == name


def test_csv_text_marks_only_what_could_be_a_formula():
    for text in ("=1+1", "+1", "-1", "@a", " =1", "\tx", "＝1"):
        assert csv_text(text) == "'" + text
    assert csv_text("a=1") == "a=1"


def test_another_code_page_leaves_no_control_characters(tmp_path):
    with pytest.warns(VnabenchWarning, match="encoding is not clear"):
        text = read_text(saved(tmp_path, "a", "name: 石キキゲア 1".encode("cp932")))
    assert text.isprintable()
    assert (text[:6], text[-2:]) == ("name: ", " 1")
