"""The one place where a user's bytes become text."""

import codecs
import re
import stat
from os import PathLike
from pathlib import Path

from vnabench.errors import FileError, InputError
from vnabench.findings import Bands, Code, warn
from vnabench.formats.memory import check_memory, refusing_too_large

FilePath = str | PathLike[str]

MAX_FILE_BYTES = 2 * 2**30
# A file is in memory as bytes or text, as a tidied copy, and as numbers.
_COPIES = 3.5

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or an unknown workbook; save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an old or locked Office document; save it as plain .xlsx, or as CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"{\\rtf": "rich text; save it as plain text",
    b"%PDF": "a PDF document",
}
# Fixed-width exports pad their text with NUL. Among numbers it is damage.
_PADDED_TEXT = re.compile(r'(?<=[^\d\s.\0])\0{1,80}(?=[\r\n\t",;])')


def checked_path(path: object) -> Path:
    if not isinstance(path, str | PathLike):
        raise InputError(f"a file is named by its path, not by a {type(path).__name__}")
    return Path(path)


def read_text(path: FilePath, limit: int = MAX_FILE_BYTES) -> str:
    """Return a file's text with "\\n" line ends, whatever encoding it was saved in."""
    with refusing_too_large(path):
        return _tidied(_decode(read_bytes(path, limit), path), path)


def _tidied(text: str, path: FilePath) -> str:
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


def exact_text(number: float) -> str:
    """Write a number so that it reads back exactly, and a whole one without its point."""
    return repr(float(number)).removesuffix(".0")


def read_bytes(path: FilePath, limit: float = MAX_FILE_BYTES) -> bytes:
    """Return a file's content, unless it is beyond `limit` or too large to be worked on."""
    try:
        status = Path(path).stat()
        if stat.S_ISDIR(status.st_mode):
            raise FileError(path, "this is a folder, not a file")
        if not stat.S_ISREG(status.st_mode):
            raise FileError(path, "this is not an ordinary file")
        if status.st_size > limit:
            raise FileError(path, f"the file is larger than the limit of {limit / 2**20:g} MiB")
        check_memory(path, _COPIES * status.st_size)
        with refusing_too_large(path):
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
        from vnabench.formats.code_pages import decode_legacy

    text, guess = decode_legacy(raw)
    if guess:
        cause = f"the encoding is not clear, and {guess} is a guess, so letters may be wrong"
        warn_at("unclear-encoding", path, f"{cause}; save it as UTF-8")
    return text


def _wide_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    start = raw[:4096].rstrip(b"\0")
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) / 8, 8 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None
