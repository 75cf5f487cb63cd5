"""Rules of the layout that import-linter cannot see."""

import ast
import json
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import quantail as qt
from quantail import families
from quantail.engine import Model
from support import ROOT

PACKAGE = Path(qt.__file__).parent
TREES = {path: ast.parse(path.read_text()) for path in PACKAGE.rglob("*.py")}


def package_of(path):
    """Empty for the modules at the top, which all packages share."""
    folders = path.relative_to(PACKAGE).parts[:-1]
    return ".".join(folders[: 2 if folders[:1] == ("families",) else 1])


def nodes(kind):
    return [
        (p, node) for p, tree in TREES.items() for node in ast.walk(tree) if isinstance(node, kind)
    ]


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def test_no_module_imports_another_packages_private_names():
    faults = []
    for path, node in nodes(ast.ImportFrom):
        first, *parts = [*node.module.split("."), *(alias.name for alias in node.names)]
        own = f"{node.module}.".startswith(f"quantail.{package_of(path)}.")
        if first == "quantail" and not own and parts[0] in {*map(package_of, TREES), "families"}:
            faults += [(path.name, part) for part in parts if is_private(part)]
    assert faults == []


def test_no_module_reads_another_packages_private_attributes():
    defined = defaultdict(set)
    for kind, field in (ast.FunctionDef, "name"), (ast.keyword, "arg"), (ast.Name, "id"):
        for path, node in nodes(kind):
            defined[package_of(path)].add(getattr(node, field))
    read = []
    for path, node in nodes(ast.Attribute):
        if isinstance(node.ctx, ast.Store):
            defined[package_of(path)].add(node.attr)
        elif is_private(node.attr) and ast.unparse(node.value) not in ("self", "cls", "super()"):
            read.append((package_of(path), node.attr))
    assert len(read) > 50
    shared = defined[""] | {"_replace", "_asdict", "_getframe"}  # the standard library's
    assert [(own, name) for own, name in read if name not in defined[own] | shared] == []


def test_only_the_protocol_asks_for_a_models_class():
    families.job_types()  # which loads every model
    kinds = [Model]
    for kind in kinds:
        kinds += kind.__subclasses__()
    names = {kind.__name__ for kind in kinds} | {"_takes"}
    checks = [
        path.name
        for path, call in nodes(ast.Call)
        if ast.unparse(call.func) in ("isinstance", "issubclass")
        and not package_of(path).startswith("families")
        and names & {getattr(n, "id", getattr(n, "attr", "")) for n in ast.walk(call.args[1])}
    ]
    assert sorted(checks) == ["_estimate.py", "_protocol.py"]


def essential(schema):
    """Without the keys that add nothing, which only some versions of pydantic write."""
    if schema.get("additionalProperties") is True:
        del schema["additionalProperties"]
    if "const" in schema and schema.get("enum") == [schema["const"]]:
        del schema["enum"]
    return schema


def test_the_published_schema_is_that_of_the_types():
    made = subprocess.check_output([sys.executable, ROOT / "tools" / "result_schema.py"], text=True)
    published = (PACKAGE / "results" / "schema.json").read_text()
    assert json.loads(made, object_hook=essential) == json.loads(published, object_hook=essential)


def test_the_upper_layers_name_no_family_and_none_of_their_commands():
    """Their code and its strings, that is. A docstring may give an example."""
    own = {kind.name for kinds in families.declared("_commands", "COMMANDS") for kind in kinds}
    # The others are plain English too, and mean something else there.
    names = {*families.REGISTERED, *own, *families.job_types()} - {"series", "samples", "report"}
    faults = []
    for path in (path for path in TREES if package_of(path) in ("jobs", "cli", "report")):
        prose = {id(node.value) for node in ast.walk(TREES[path]) if isinstance(node, ast.Expr)}
        for node in ast.walk(TREES[path]):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("quantail.families."):
                faults.append((path.name, node.module))
            elif isinstance(node, ast.Constant | ast.Name) and id(node) not in prose:
                words = re.findall(r"\w+", ast.unparse(node))
                faults += [(path.name, word) for word in names.intersection(words) - {"Total"}]
    assert faults == []
    assert not any("command" in path.read_text() for path in PACKAGE.glob("report/*.html"))
