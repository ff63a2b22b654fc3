"""The examples in the manual and in docstrings run, and print what they show."""

import doctest
import importlib
import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from exactbalance.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def pages_with(mark):
    return [pytest.param(page, id=page.name) for page in PAGES if mark in page.read_text(encoding="utf-8")]


@pytest.mark.parametrize("page", pages_with("```console"))
def test_commands(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for block in re.findall(r"```console\n(.*?)```", page.read_text(encoding="utf-8"), re.S):
        for command, shown in re.findall(r"^\$ exactbalance (.*)\n((?:[^$].*\n|\n)*)", block, re.M):
            outcome = CliRunner().invoke(main, shlex.split(command), catch_exceptions=False)
            assert outcome.exit_code == 0
            assert doctest.OutputChecker().check_output(shown, outcome.stdout, doctest.ELLIPSIS), (
                outcome.stdout
            )


@pytest.mark.parametrize("page", pages_with("```pycon"))
def test_python(page):
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert attempted > 0 == failed


@pytest.mark.parametrize("module", ["", ".formats", ".instances", ".scoring", ".solving", ".sweeping"])
def test_docstrings(module):
    failed, attempted = doctest.testmod(importlib.import_module(f"exactbalance{module}"))
    assert attempted > 0 == failed


def test_every_option_is_in_the_manual():
    manual = " ".join(page.read_text(encoding="utf-8") for page in PAGES)
    flags = {flag for command in main.commands.values() for option in command.params for flag in option.opts}
    assert [flag for flag in flags if flag.startswith("--") and f"`{flag}" not in manual] == []
