"""Every page of the manual is run, top to bottom, in an empty folder.

A block after `<!-- file: NAME -->` is written to that file. Each line of an `sh` block is a command
that must succeed, and `python` blocks are executed.
"""

import os
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from daq import plugins
from daq.cli import build_app
from tests.support import CALBENCH, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\s*)?^( *)```(\w+)\n(.*?)^\2```$", re.M | re.S)
STAY_UP = (["serve"], ["schedule"], ["sim", "serve"])


def blocks(page):
    for file, indent, language, body in BLOCK.findall(page.read_text("utf-8")):
        yield file, language, re.sub(f"(?m)^{indent}", "", body)


class Reader:
    """Someone who types in what a page says."""

    def __init__(self, calbench, cleanup):
        self.calbench, self.cleanup, self.environment, self.variables = calbench, cleanup, None, {}

    def follow(self, file, language, body):
        if file:
            Path(file).parent.mkdir(parents=True, exist_ok=True)
            Path(file).write_text(body, "utf-8")
        elif language == "python":
            exec(body, self.variables)
        elif language == "sh":
            for line in body.splitlines():
                if words := shlex.split(line, comments=True):
                    self.type(*words)

    def type(self, program, *arguments):
        if program == "python3":  # the two opening commands, which CI runs
            assert shlex.join(arguments).startswith("-m venv .venv '&&'")
        elif program == "pip":  # aside, and with no network
            aside = ["--target", "site", "--no-index", "--no-build-isolation", "-q"]
            subprocess.run([sys.executable, "-m", "pip", *arguments, *aside], check=True)
            self.environment = os.environ | {"PYTHONPATH": str(Path("site").resolve())}
        else:
            assert program == "calbench"
            self.run(list(arguments))

    def run(self, arguments):
        if any(arguments[: len(words)] == words for words in STAY_UP):
            port = ["--port", "0"] * (arguments[0] == "serve")
            output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
            server = subprocess.Popen([*CALBENCH, *arguments, *port], **output)
            self.cleanup.enter_context(server)
            self.cleanup.callback(server.terminate)
            assert re.match(r"(?!error|Traceback|Usage)\S", server.stdout.readline())
        elif self.environment:
            subprocess.run([*CALBENCH, *arguments], check=True, env=self.environment)
        else:
            outcome = self.calbench(*arguments)
            assert outcome.status == 0, (arguments, outcome.err)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_page_works_as_written(calbench, page):
    with ExitStack() as cleanup:
        reader = Reader(calbench, cleanup)
        for block in blocks(page):
            reader.follow(*block)
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists()


def test_each_diagram_is_its_transition_table():
    drawn = {body.strip() for page in PAGES for _, kind, body in blocks(page) if kind == "mermaid"}
    assert drawn == {each.machine.mermaid() for each in plugins.load_all("procedures").values()}


def test_the_manual_names_every_command_and_the_readme_every_page():
    manual = " ".join(page.read_text("utf-8") for page in PAGES)
    for command in build_app().registered_commands:
        assert f"calbench {command.name or command.callback.__name__}" in manual
    for page in PAGES[1:]:
        assert f"(docs/{page.name})" in PAGES[0].read_text("utf-8")


def test_ci_runs_the_readmes_test_command():
    commands = [body.strip() for _, language, body in blocks(PAGES[0]) if language == "sh"]
    assert f"\n{commands[1]}\n" in (ROOT / ".ci/run").read_text("utf-8")
