"""The manual's examples run, and its links lead somewhere.

Each page runs from top to bottom in an empty folder: `python` blocks in one namespace, and each
line of a `console` block as a command. A `yaml` block that starts with `# NAME.yaml` is saved so.
"""

import re
import shlex
from pathlib import Path

import pytest

from vnabench.cli.app import execute
from vnabench.cli.parser import COMMANDS

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(page):
    return page.read_text(encoding="utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search("^```(python|console)$", text_of(page), re.MULTILINE)],
    ids=lambda page: page.name,
)
@pytest.mark.filterwarnings("ignore::vnabench.VnabenchWarning")
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    for language, code in BLOCK.findall(text_of(page)):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "yaml" and (name := re.match(r"# (\S+\.yaml)\n", code)):
            Path(name[1]).write_text(code, encoding="utf-8")
        elif language == "console":
            for line in code.replace("\\\n", "").splitlines():
                program, *words = shlex.split(line, comments=True)
                expected = re.search(r"# exit code (\d+)", line)
                assert program == "vnabench"
                assert execute(words) == (int(expected[1]) if expected else 0), line


@every_page
def test_the_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", BLOCK.sub("", text_of(page))):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), target


def test_the_readme_lists_every_page():
    readme = text_of(ROOT / "README.md")
    assert [page.name for page in PAGES[1:] if page.name not in readme] == []


def test_the_manual_names_every_command_and_option():
    manual = text_of(ROOT / "docs/commands.md")
    options = [name for *_, options in COMMANDS.values() for name, *_ in options if name[0] == "-"]
    assert [name for name in (*COMMANDS, *options) if f"`{name}" not in manual] == []
