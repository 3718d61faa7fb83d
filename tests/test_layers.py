"""Imports run one way, those inside functions included (docs/architecture.md)."""

import ast
import re
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

TOP = Path(__file__).parents[1]
PACKAGES = ["pipeline", "calibrate", "datasets pricers"]
# From the top down. A part imports only from lines below its own.
PIPELINE = [
    "cli",
    "pages explorer demo reproduction",
    "sweeping",
    "cube",
    "plots",
    "sweeps queries",
    "panels funds",
    "cubes",
    "cluster tables",
    "drafts progress tidy",
    "notation",
]
OPEN_TO_CALIBRATE = {"pricers", "pricers.errors", "pricers.toolkit"}


def module_of(path):
    return ".".join(path.relative_to(TOP).with_suffix("").parts).removesuffix(".__init__")


FILES = {
    module_of(path): path
    for package in " ".join(PACKAGES).split()
    for path in (TOP / package).rglob("*.py")
}
TREES = {module: ast.parse(path.read_text("utf-8")) for module, path in FILES.items()}


def imports(module):
    package = ".".join(["guaranty", *FILES[module].relative_to(TOP).parts[:-1]])
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            names = [(f"{base}.{alias.name}", base) for alias in node.names]
        elif isinstance(node, ast.Import):
            names = [(alias.name,) for alias in node.names]
        else:
            continue
        for choices in names:
            ours = [it.removeprefix("guaranty.") for it in choices if it.startswith("guaranty.")]
            yield from [name for name in ours if name in FILES][:1]


IMPORTS = {module: set(imports(module)) - {module} for module in FILES}


@pytest.mark.parametrize(("inside", "layers"), [("", PACKAGES), ("pipeline.", PIPELINE)])
def test_each_part_imports_only_from_below(inside, layers):
    depth = {part: place for place, line in enumerate(layers) for part in line.split()}

    def part(module):
        return module.removeprefix(inside).partition(".")[0]

    upward = [
        f"{module} imports {imported}"
        for module in IMPORTS
        for imported in IMPORTS[module]
        if module.startswith(inside) and imported.startswith(inside)
        if part(module) != part(imported) and depth[part(module)] >= depth[part(imported)]
    ]
    assert not upward


def test_no_modules_import_each_other():
    # A package's __init__ offers its modules' names, and they may use what it defines.
    graph = {
        module: {it for it in imported if not module.startswith(f"{it}.")}
        for module, imported in IMPORTS.items()
    }
    assert len(list(TopologicalSorter(graph).static_order())) == len(FILES)


def test_calibrate_uses_only_the_declared_toolkit_of_pricers():
    reaches = [
        f"{module} imports {imported}"
        for module in IMPORTS
        for imported in IMPORTS[module]
        if module.startswith("calibrate") and imported.startswith("pricers")
        if imported not in OPEN_TO_CALIBRATE
    ]
    assert not reaches


def test_only_the_command_line_speaks_of_flags():
    flags = [
        f"{module}:{node.lineno}"
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if not module.startswith("pipeline.cli") and isinstance(node, ast.Constant)
        if isinstance(node.value, str) and re.search(r"(^|[ `(])--[a-z]", node.value)
    ]
    assert not flags


def test_nothing_branches_on_the_name_of_a_model_or_a_job():
    from guaranty.pipeline.sweeps.jobs import KINDS
    from guaranty.pricers import MODELS

    def names(node):
        parts = node.elts if isinstance(node, ast.Tuple | ast.List | ast.Set) else [node]
        return {part.value for part in parts if isinstance(part, ast.Constant)}

    def is_branch(node):
        sides = [node.left, *node.comparators]
        compared = set().union(*map(names, sides))
        of_kind = any(ast.unparse(side).endswith("kind") for side in sides)
        return compared & ({*KINDS, "calibration"} if of_kind else set(MODELS))

    branches = [
        f"{module}:{node.lineno}"
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Compare) and is_branch(node)
    ]
    assert not branches
