"""The examples in the README and the docs run, and print what those pages show."""

import re
import shlex
import shutil

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"(?ms)^```(sh|python|output)\n(.*?)^```", page.read_text())


@pytest.mark.parametrize(
    "page", [page for page in PAGES if examples(page)], ids=lambda page: page.name
)
def test_examples(page, cli):
    shutil.copytree(ROOT / "datasets", "datasets")
    names, printed = {}, ""
    for kind, text in examples(page):
        if kind == "python":
            exec(text, names)
        elif kind == "output":
            assert set(text.splitlines()) <= set(printed.splitlines())
        else:
            for program, *arguments in map(shlex.split, text.replace("\\\n", "").splitlines()):
                code, printed, messages = cli(arguments)
                assert (program, code) == ("lotwise", 0), messages


def test_links_lead_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([\w./]+)(?:#([\w-]+))?\)", page.read_text()):
            assert (page.parent / path).exists(), (page.name, path)
            if anchor:
                assert f"# {anchor.replace('-', ' ')}\n" in (page.parent / path).read_text().lower()
