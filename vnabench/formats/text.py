"""The one place where a user's bytes become text."""

import codecs
import re
import stat
from os import PathLike
from pathlib import Path

from vnabench.errors import FileError, InputError
from vnabench.findings import Bands, Code, warn

FilePath = str | PathLike[str]

MAX_FILE_BYTES = 2 * 2**30

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive; save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Office document; save it as CSV or plain text",
    b"\x1f\x8b": "compressed; unpack it first",
    b"{\\rtf": "rich text; save it as plain text",
    b"%PDF": "a PDF document",
}
# Fixed-width exports pad their text with NUL. Among numbers it is damage.
_PADDED_TEXT = re.compile(r'(?<=[^\d\s.\0])\0{1,80}(?=[\r\n\t",;])')
_HIGH_BYTES = re.compile(rb"([A-Za-z]?)([\x80-\xff]+)")
_UNDECODED = re.compile("[\udc80-\udcff]")


def checked_path(path: object) -> Path:
    if not isinstance(path, str | PathLike):
        raise InputError(f"a file is named by its path, not by a {type(path).__name__}")
    return Path(path)


def read_text(path: FilePath, limit: int = MAX_FILE_BYTES) -> str:
    """Return a file's text with "\\n" line ends, whatever encoding it was saved in."""
    text = _decode(_read_bytes(path, limit), path)
    # Ctrl-Z and NUL padding end old files; marks and Ctrl-Z also lie where files were joined.
    if "\x1a" in text or "\ufeff" in text:
        text = text.replace("\x1a", "").replace("\ufeff", "")
    text = text.rstrip("\0")
    if "\0" in text and "\0" in (text := _PADDED_TEXT.sub("", text)):
        raise FileError(path, "this is binary data, not a text file")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Elsewhere these are more likely a garbled letter than a line end.
    return text if "\n" in text else re.sub("[\x85\u2028\u2029]", "\n", text)


def warn_at(
    code: Code, path: FilePath, cause: str, line: int | None = None, frequencies: Bands = ()
) -> None:
    """Warn of something doubtful in a file, in the same form as a `FileError`."""
    warn(code, str(FileError(path, cause, line)), frequencies)


def excerpt(text: str, most: int = 40) -> str:
    """Return enough of a user's text to recognise it, safe to print."""
    text = text.strip()
    shown = "".join(c if c.isprintable() else " " for c in text[:most])
    return shown if len(text) <= most else f"{shown}..."


def _read_bytes(path: FilePath, limit: int) -> bytes:
    try:
        status = Path(path).stat()
        if stat.S_ISDIR(status.st_mode):
            raise FileError(path, "this is a folder, not a file")
        if not stat.S_ISREG(status.st_mode):
            raise FileError(path, "this is not an ordinary file")
        if status.st_size > limit:
            raise FileError(path, f"the file is larger than the limit of {limit / 2**20:g} MiB")
        return Path(path).read_bytes()
    except FileError:
        raise
    except FileNotFoundError as error:
        raise FileError(path, "there is no such file") from error
    except (OSError, ValueError) as error:
        raise FileError(path, f"cannot be read: {system_cause(error)}") from error


def system_cause(error: Exception) -> str:
    """Return the operating system's own words for a failure, without the path."""
    return str(getattr(error, "strerror", None) or error)


def _decode(raw: bytes, path: FilePath) -> str:
    for start, kind in _NOT_TEXT.items():
        if raw.startswith(start):
            raise FileError(path, f"this file is {kind}")
    if wide := _wide_encoding(raw):
        try:
            return raw.decode(wide)
        except UnicodeDecodeError as error:
            # DOS tools append Ctrl-Z as one byte, whatever the encoding.
            if raw[error.start :] == b"\x1a":
                return raw[:-1].decode(wide)
            raise FileError(path, f"this {wide.upper()} file is cut or damaged") from error
    raw = raw.removeprefix(codecs.BOM_UTF8)
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return _decode_legacy(raw, path)


def _wide_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    start = raw[:4096].rstrip(b"\0")
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) / 8, 8 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_legacy(raw: bytes, path: FilePath) -> str:
    """Choose between GBK, whose high bytes come in pairs, and Western text, where few do."""
    if b"\0" in raw.rstrip(b"\0"):
        return _western(raw)
    runs = _HIGH_BYTES.findall(raw, 0, 2**20)
    if 2 * sum(_decodes(run, "utf-8") for _, run in runs) >= len(runs) and not _decodes(
        raw, "gb2312"
    ):
        # UTF-8, to which another program has added a few letters of its own.
        mixed = raw.decode("utf-8", "surrogateescape")
        return _UNDECODED.sub(lambda byte: _western(bytes([ord(byte[0]) & 0xFF])), mixed)
    western = 2 * sum(_looks_western(letter, run) for letter, run in runs) >= len(runs)
    if western and _decodes(raw, "cp1252"):
        return _western(raw)
    if 2 * sum(_decodes(run, "gb2312") for _, run in runs) <= len(runs):
        warn_at(
            "unclear-encoding",
            path,
            "the encoding is not clear, so letters may be wrong; save it as UTF-8",
        )
    return raw.decode("gb18030") if _decodes(raw, "gb18030") else _western(raw)


def _looks_western(letter_before: bytes, run: bytes) -> bool:
    within_a_word = bool(letter_before) and len(run) == 2 and run > b"\xdf"
    return len(run) == 1 or within_a_word or not run.strip(b"\xa0")


def _decodes(raw: bytes, encoding: str) -> bool:
    try:
        raw.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _western(raw: bytes) -> str:
    return raw.decode("cp1252", "replace")
