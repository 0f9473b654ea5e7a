"""The examples in the README, the manual and each command's --help.

In a page, a block whose first line is a comment with a file name is saved as that file. Then each
`console`, `pycon` and `before-after` block must show what happens; `...` stands for any text.
"""

import doctest
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from passes.driver.levels import TRANSFORMS
from passes.solvers.strategies import SOLVERS
from tests.support import (
    ENVIRONMENT,
    EXAMPLES,
    PROGRAMS,
    ROOT,
    TOYC,
    after,
    campaign,
    cli,
    needs_posix,
    one_line,
)
from toyc.analyzer import ANALYSES
from toyc.cli import COMMANDS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.fixture(autouse=True)
def checkout(tmp_path, monkeypatch):
    shutil.copytree(PROGRAMS, tmp_path / "programs")
    shutil.copytree(EXAMPLES, tmp_path / "docs" / "examples")
    monkeypatch.chdir(tmp_path)


def shell(command):
    script = f'toyc() {{ {shlex.join(TOYC)} "$@"; }}\nexec 2>&1\n{command}'
    done = subprocess.run(["sh", "-c", script], env=ENVIRONMENT, stdout=subprocess.PIPE)
    return done.stdout.decode()


def check_console(text):
    for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
        actual = shell(command)
        assert doctest.OutputChecker().check_output(shown, actual, FLAGS), f"{command}\n{actual}"


def check_pycon(text, names):
    test = doctest.DocTestParser().get_doctest(text, names, "example", None, 0)
    assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
    names.update(test.globs)


def check_before_after(text):
    (_, *source), (options, *shown) = zip(*(line.split("│") for line in text.splitlines()))
    assert after("\n".join(source), options.split()[-1]) == one_line("\n".join(shown))


@campaign
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@needs_posix
def test_a_page_shows_what_happens(page):
    text, names = page.read_text("utf-8"), {}
    for kind, block in re.findall(r"^```([\w-]*)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL):
        if named := re.match(r"(?://|#) ([\w/]+\.\w+)\n", block):
            Path(named[1]).parent.mkdir(exist_ok=True)
            Path(named[1]).write_text(block, "utf-8")
        elif kind == "console":
            check_console(block)
        elif kind == "pycon":
            check_pycon(block, names)
        elif kind == "before-after":
            check_before_after(block)


def prose(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text("utf-8"))


def anchors(page):
    """The names that GitHub gives to the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_leads_to_a_file_and_to_its_heading(page):
    for link in re.findall(r"\]\((?!https:)([^)]+)", re.sub(r"(?s)`.*?`", "", prose(page))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@campaign
@pytest.mark.parametrize("command", ["-O", "completion", "grade", *COMMANDS])
@needs_posix
def test_the_examples_in_the_help_work(command, monkeypatch):
    monkeypatch.setattr("uvicorn.Server.run", lambda server, sockets: None)
    monkeypatch.setattr("webbrowser.open", lambda address: True)
    examples = cli(command, "--help").out.partition("Examples:\n")[2].splitlines()
    assert examples
    for example in examples:
        done = cli(*shlex.split(example)[1:])
        is_a_judge = command in ("grade", "grade-code", "verify")
        finds_a_fault = is_a_judge and (done.status, done.err) == (1, "")
        assert done.status == 0 or finds_a_fault, done.err


def test_everything_that_has_a_name_is_described():
    analyses, solvers, transforms = (
        (ROOT / "docs" / f"{name}.md").read_text("utf-8")
        for name in ("analyses", "solvers", "transforms")
    )
    assert [name for name in ANALYSES if f"`{name}`" not in analyses] == []
    assert [name for name in SOLVERS if f"`{name}`" not in solvers] == []
    assert [name for name in TRANSFORMS if f"### `{name}`" not in transforms] == []
