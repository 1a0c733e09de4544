"""The docs' examples run, and their links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from engine.cli import main
from engine.methods.additions import ADDITIONS
from engine.methods.latent import LATENT_METHODS
from engine.methods.neural import BASELINES
from engine.methods.registry import METHODS

ROOT = Path(__file__).resolve().parents[1]
DOCS = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
}


def blocks(doc, language):
    return re.findall(rf"^```{language}\n(.*?)^```", DOCS[doc], flags=re.MULTILINE | re.DOTALL)


def commands(doc):
    lines = "".join(blocks(doc, "sh")).replace("\\\n", " ").splitlines()
    wanted = (
        line for line in lines if re.match(r"equiscope (discover|read|study|symmetries) ", line)
    )
    return [shlex.split(line, comments=True)[1:] for line in wanted]


@pytest.mark.parametrize("doc", [doc for doc in DOCS if blocks(doc, "python") or commands(doc)])
def test_examples_run(doc, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "assets", tmp_path / "assets")
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for source in blocks(doc, "python"):
        exec(compile(source, doc, "exec"), namespace)
    for arguments in commands(doc):
        assert main(arguments) == 0, arguments


def anchors(path):
    """Those that GitHub makes of a page's headings."""
    prose = re.sub(r"(?ms)^```.*?^```", "", path.read_text(encoding="utf-8"))
    headings = re.findall(r"(?m)^#+ (.*)$", prose)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(doc):
    """(file, anchor) for each link that stays within the project."""
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", DOCS[doc]):
        yield ((ROOT / doc).parent / name).resolve() if name else ROOT / doc, anchor


@pytest.mark.parametrize("doc", DOCS)
def test_links_lead_to_files_and_headings(doc):
    dead = [
        f"{path.name}#{anchor}"
        for path, anchor in links(doc)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert dead == []


def test_every_page_is_linked_from_another():
    linked = {path for doc in DOCS for path, _ in links(doc) if path != ROOT / doc}
    assert [doc for doc in DOCS if ROOT / doc not in linked | {ROOT / "README.md"}] == []


def test_the_table_and_the_help_agree_on_what_each_method_adds_to_the_paper():
    papers = [name for name, method in METHODS.items() if not method.ours]
    papers += [name for name, method in LATENT_METHODS.items() if method.trains]
    assert set(ADDITIONS) == {*papers, *BASELINES}
    table = DOCS["docs/methods/README.md"].partition("## What each adds")[2]
    for name, text in ADDITIONS.items():
        [row] = re.findall(rf"(?m)^\|[^|]*`{name}`[^|]*\|.*", table)
        *shared, own = text.split(". ")
        assert own in row and all(sentence in table for sentence in shared)
