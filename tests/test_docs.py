import doctest
import inspect
import re
import shlex
import shutil
from operator import attrgetter

import pytest

import quantail as qt
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", [p for p in PAGES if ">>>" in p.read_text()], ids=lambda p: p.name)
def test_examples_print_what_the_page_shows(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    text = page.read_text().replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.DocTestRunner(optionflags=flags).run(examples).failed == 0


def public_names():
    modules = [name for name in qt.__all__ if inspect.ismodule(getattr(qt, name))]
    return {name for name in qt.__all__ if name not in modules} | {
        f"{module}.{name}"
        for module in set(modules) - {"errors"}
        for name in getattr(qt, module).__all__
        if getattr(qt, name, None) is not attrgetter(f"{module}.{name}")(qt)
    }


@pytest.mark.parametrize("name", sorted(public_names() - {"__version__"}))
def test_a_docstrings_examples_run(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    thing = attrgetter(name)(qt)
    examples = doctest.DocTestParser().get_doctest(inspect.getdoc(thing), {}, name, None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert failed == 0
    assert tried > 0 or "." in name
    returns = inspect.isfunction(thing) and inspect.signature(thing).return_annotation is not None
    assert "Returns\n" in inspect.getdoc(thing) or not returns


def test_links_lead_to_files():
    links = [(p, link) for p in PAGES for link in re.findall(r"\]\(([^):#]+)[)#]", p.read_text())]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []


def test_links_lead_to_headings():
    def anchors(page):
        titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}

    links = [
        (p, *link) for p in PAGES for link in re.findall(r"\]\(([^):#]*)#(.*?)\)", p.read_text())
    ]
    assert links
    assert [(to, a) for page, to, a in links if a not in anchors(page.parent / (to or page))] == []


def as_written(name, thing):
    signature = inspect.signature(thing)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    return name + str(signature.replace(parameters=bare, return_annotation=signature.empty))


def test_the_reference_lists_the_public_names_and_no_others():
    text = (ROOT / "docs" / "reference.md").read_text()
    rows = re.findall(r"^\| (`qt\..*?) \|", text, re.MULTILINE)
    listed = {e.split("(")[0]: e for row in rows for e in re.findall(r"`qt\.(.*?)`", row)}
    assert set(listed) == public_names()
    for name, entry in listed.items():
        assert "(" not in entry or entry == as_written(name, attrgetter(name)(qt))


def test_every_error_and_warning_is_documented():
    text = (ROOT / "docs" / "estimating.md").read_text()
    assert [name for name in qt.errors.__all__ if f"`{name}`" not in text] == []


COMMANDS = [
    line
    for page in PAGES
    for line in re.findall(r"^quantail (\w+ examples/.*)", page.read_text(), re.MULTILINE)
]


@pytest.mark.parametrize("line", sorted(set(COMMANDS)))
def test_the_pages_commands_run(line, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    status, out, _ = command(*shlex.split(line, comments=True))
    assert (status, any(word in out for word in ("VaR", "ES 99", "Kupiec", "Read as"))) == (0, True)
