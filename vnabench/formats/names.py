"""Keeping a user's text harmless in file names, cells and comments."""

import re
import unicodedata

_UNSAFE_IN_NAMES = re.compile(r'[<>:"/\\|?*]')
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\.|$)", re.I)
_MAX_NAME_BYTES = 100
_FORMULA_STARTS = ("=", "+", "-", "@")


def safe_file_name(text: str) -> str:
    """Return one file or folder name, valid on every system. Two texts may give the same name."""
    name = "".join(c if c.isprintable() else "_" for c in unicodedata.normalize("NFC", text))
    name = _UNSAFE_IN_NAMES.sub("_", name)
    name = name.encode("utf-8")[:_MAX_NAME_BYTES].decode("utf-8", "ignore").strip(" .")
    needs_prefix = not name or name.startswith("-") or _WINDOWS_DEVICE.match(name)
    return f"_{name}" if needs_prefix else name


def csv_text(text: str) -> str:
    """Return a cell that a spreadsheet shows as text. Quoting is left to the CSV writer."""
    start = unicodedata.normalize("NFKC", text).lstrip()
    risky = start.startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r", "\n"))
    return f"'{text}" if risky else text
