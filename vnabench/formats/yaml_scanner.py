"""A YAML scanner that understands quotes as people type them."""

import re

import yaml

# Word processors turn the quotes round a value into these.
_CURLY = re.compile(
    r"(?:[“”„«]([^\n]*?)[”“»\"]|[‘’‚]([^\n]*?)[’‘'])(?= *(?:[,\]}:#\n\0]))",
)
_DOUBLE_QUOTED = re.compile(r'"([^"\n]*)"(?= *[,\]}:#\n\0])')
_DELIBERATE_ESCAPE = re.compile(r"\\(?:\\|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|x[0-9A-F]{2})")
_ROOTED_PATH = re.compile(r"(?:[A-Za-z]:|\.\.?|\\\\[\w.$-]+|\$\{\w+\})\\(?!\\)")
_RELATIVE_PATH = re.compile(r".*\.[A-Za-z]\w{1,4}|[\w.-]+(?:\\[\w.-]{2,})+\\?")
_FULL_WIDTH = {
    "：": ("colon", ": "),
    "，": ("comma", ", "),
    "、": ("comma", ", "),
    "｛": ("brace", "{"),
    "｝": ("brace", "}"),
    "［": ("bracket", "["),
    "］": ("bracket", "]"),
    "【": ("bracket", "["),
    "】": ("bracket", "]"),
    "＃": ("hash", "#"),
    "－": ("dash", "-"),
}


def name_full_width(text: str) -> str | None:
    """Say which sign of a Chinese or Japanese keyboard stands in a text, and what to type."""
    for sign, (name, plain) in _FULL_WIDTH.items():
        if sign in text:
            return f"'{sign}' is a full-width {name} (U+{ord(sign):04X}); type '{plain}' instead"
    return None


class TolerantScanner(yaml.BaseLoader):
    """Takes curly quotes as quotes, and the backslashes of a Windows path as they stand."""

    def scan_plain(self) -> yaml.ScalarToken:
        if match := _CURLY.match(self.buffer, self.pointer):
            return self._literal(match, match[1] or match[2] or "")
        return super().scan_plain()

    def scan_flow_scalar(self, style: str) -> yaml.ScalarToken:
        match = _DOUBLE_QUOTED.match(self.buffer, self.pointer)
        if match and _is_windows_path(match[1]):
            return self._literal(match, match[1])
        return super().scan_flow_scalar(style)

    def _literal(self, match: re.Match[str], value: str) -> yaml.ScalarToken:
        start = self.get_mark()
        self.forward(len(match[0]))
        end = self.get_mark()
        return yaml.ScalarToken(value, False, start, end, "'")


def _is_windows_path(text: str) -> bool:
    if _ROOTED_PATH.match(text):
        return True
    return "\\" in _DELIBERATE_ESCAPE.sub("", text) and bool(_RELATIVE_PATH.fullmatch(text))
