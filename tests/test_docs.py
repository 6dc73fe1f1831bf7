"""Every example in the manual runs, and prints what the manual shows."""

import doctest
import re
import shlex
import shutil
from dataclasses import fields
from pathlib import Path

import pytest

import hybrid
from tests.studies import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    text = page.read_text("utf-8")
    return re.findall(r"^```(python|pycon|console|toml)\n(.*?)^```", text, re.M | re.S)


def comparable(text):
    """Drop the times, and the spacing, which follows the terminal's width."""
    return " ".join(re.sub(r"in [\d.]+ s|after \d+ generations", "", text).split())


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
@pytest.mark.slow
def test_the_examples_run(page, command):
    shutil.copy(ROOT / "cases" / "ieee14.m", ".")
    shutil.copy(ROOT / "examples" / "valley.raw", ".")
    session = {}
    for language, text in blocks(page):
        if language == "pycon":
            test = doctest.DocTestParser().get_doctest(text, session, page.name, None, 0)
            runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
            assert not runner.run(test, clear_globs=False).failed
            session = test.globs
        elif language == "python":
            exec(text, {"__name__": "__main__"})
        elif language == "toml":
            Path("example.toml").write_text(text)
            assert hybrid.solve(hybrid.load("example.toml")).feasible
        else:
            for line, shown in re.findall(r"^\$ hybrid (.*)\n((?:[^$].*\n|\n)*)", text, re.M):
                run = command(*shlex.split(line))
                broken = re.search(r"limits? (is|are) broken|not secure", shown)
                assert run.exit_code == (3 if "no solution" in shown else 1 if broken else 0)
                for expected in set(shown.splitlines()) - {"..."}:
                    assert comparable(expected) in comparable(run.stdout)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / (path or page.name)
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", one).replace(" ", "-") for one in headings]


def test_the_manual_names_every_field_of_a_result():
    (page,) = (one for one in PAGES if one.name == "results.md")
    named = set(re.findall(r"`(\w+)`", page.read_text("utf-8")))
    assert {one.name for one in fields(hybrid.Result)} <= named


def test_the_manual_names_every_public_name():
    (page,) = (one for one in PAGES if one.name == "python.md")
    named = re.findall(r"^\.\. auto\w+:: (\w+)", page.read_text("utf-8"), re.M)
    assert sorted(named) == hybrid.__all__
