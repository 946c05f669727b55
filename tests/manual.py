"""The manual's pages, and a reader who carries out their examples.

A page runs from top to bottom in an empty folder. A block whose first line is `# NAME.EXT` is saved
under that name. Other `python` blocks run in one namespace, and each line of a `console` block is a
command. A `text` block straight after that shows some of what the commands print; in it, `...`
stands for what is left out.
"""

import io
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack, redirect_stderr, redirect_stdout
from pathlib import Path

import pytest

import vnabench as vb
from vnabench.cli.app import execute

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.rglob("*.md"))]
RECIPES = sorted((DOCS / "recipes").glob("*.md"))
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_NUMBER = r"(?<![\w.])(-?\d+\.\d+)"


def text_of(page):
    return page.read_text(encoding="utf-8")


def prose_of(page):
    return BLOCK.sub("", text_of(page))


def follow(page):
    """Carry out a page's examples in the working directory."""
    names, printed, addresses = {"__name__": "example"}, None, {}
    with ExitStack() as servers:
        for language, code in BLOCK.findall(text_of(page)):
            if name := re.match(r"# (\w+\.\w+)\n", code):
                Path(name[1]).write_text(code, encoding="utf-8")
            elif language == "python":
                exec(compile(code, page.name, "exec"), names)
            elif language == "text" and printed is not None:
                absent = [line for line in code.splitlines() if not is_shown(line, printed)]
                assert not absent, f"{absent} is not in:\n{printed}"
            lines = code.replace("\\\n", "").splitlines() if language == "console" else None
            printed = lines and "".join(_carry_out(x, servers, addresses) for x in lines)


def _carry_out(line, servers, addresses):
    program, *words = (addresses.get(word, word) for word in shlex.split(line, comments=True))
    if program == "python":
        done = subprocess.run([sys.executable, *words], capture_output=True, text=True, check=False)
        code, printed = done.returncode, done.stdout + done.stderr
    elif (program, words[0]) == ("vnabench", "simulate"):
        addresses["ADDRESS"] = servers.enter_context(vb.simulate(words[1])).addresses["analyzer"]
        return ""
    else:
        assert program == "vnabench"
        with redirect_stdout(io.StringIO()) as out, redirect_stderr(out):
            code = execute(words)
        printed = out.getvalue()
    expected = re.search(r"# exit code (\d+)", line)
    assert code == (int(expected[1]) if expected else 0), f"{line}\n{printed}"
    return printed


def is_shown(line, printed):
    """Spacing may differ, and so may a decimal's last digit, as it can on another computer."""
    parts = re.split(_NUMBER, " ".join(line.split()))
    words = (".*".join(map(re.escape, re.split(r" ?\.\.\. ?", x))) for x in parts[::2])
    pattern = _NUMBER.join(words)
    numbers = [pytest.approx(float(x), abs=1.5 / 10 ** len(x.split(".")[1])) for x in parts[1::2]]
    matches = (re.fullmatch(pattern, " ".join(x.split())) for x in printed.splitlines())
    return any(match and [*map(float, match.groups())] == numbers for match in matches)
