"""Sphinx's settings. The reference's pages are made from the names in reference.md."""

import inspect
import re
import shutil
from operator import attrgetter
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert

import quantail

project = html_title = "quantail"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_show_copyright = False
html_math_renderer = "mathml"  # typeset by the browser, so the site needs no network
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "literal"
autodoc_typehints = "none"
napoleon_custom_sections = [("Attributes", "params_style")]  # which takes "lower, upper" too
napoleon_use_rtype = napoleon_use_param = napoleon_attr_annotations = False

_HERE = Path(__file__).parent
_ENTRY = re.compile(r"`qt\.((?!__)[\w.]+)(\([^`]*\))?`")


def _is_documented(name: str) -> bool:
    return not inspect.ismodule(attrgetter(name)(quantail))


def _write_api_pages(_: Any) -> None:
    shutil.rmtree(folder := _HERE / "api", ignore_errors=True)
    folder.mkdir()
    names = {name for name, _ in _ENTRY.findall((_HERE / "reference.md").read_text())}
    for name in filter(_is_documented, names):
        is_class = inspect.isclass(attrgetter(name)(quantail))
        members = "   :members:\n   :inherited-members: BaseException\n" * is_class
        directive = f".. auto{'class' if is_class else 'function'}:: quantail.{name}\n{members}"
        (folder / f"{name}.rst").write_text(f"{name}\n{'=' * len(name)}\n\n{directive}")


def _navigation(page: str) -> str:
    """A hidden table of contents for each of the index's sections, from its links."""
    trees = []
    for section in page.split("\n## ")[1:]:
        pages = "\n".join(re.findall(r"^\| \[.*?\]\((.*?)\.md\)", section, re.MULTILINE))
        trees.append(
            f"\n```{{toctree}}\n:hidden:\n:caption: {section.splitlines()[0]}\n\n{pages}\n```\n"
        )
    return "".join(trees)


def _extend(_: Any, name: str, source: list[str]) -> None:
    """Adds what only the site needs, so that the pages stay plain Markdown."""
    if name == "index":
        source[0] += _navigation(source[0])
    elif name == "reference":
        source[0] = _ENTRY.sub(
            lambda m: f"[`qt.{m[1]}`](api/{m[1]}.rst)" if _is_documented(m[1]) else m[0], source[0]
        )
        source[0] += "\n```{toctree}\n:hidden:\n:glob:\n\napi/*\n```\n"


def _typeset(writer: Any, node: nodes.Element) -> None:
    block = isinstance(node, nodes.math_block)
    formula = convert(node.astext(), display="block" if block else "inline")
    writer.body.append(f"<p>{formula}</p>" if block else formula)
    raise nodes.SkipNode


def setup(app: Any) -> None:
    app.add_html_math_renderer("mathml", (_typeset, None), (_typeset, None))
    app.connect("builder-inited", _write_api_pages)
    app.connect("source-read", _extend)
