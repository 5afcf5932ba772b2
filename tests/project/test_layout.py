"""The rules of docs/method/architecture.md that import-linter does not check."""

import ast
from collections import Counter
from graphlib import TopologicalSorter

from support import ROOT

FILES = {
    ".".join(("recon",) * (top != "recon") + path.relative_to(ROOT).with_suffix("").parts).removesuffix(
        ".__init__"
    ): path
    for top in ("recon", "filters", "datasets")
    for path in (ROOT / top).rglob("*.py")
}


def imports(path):
    """Those inside functions, and those for type checkers, count too."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (
                name if (name := f"{node.module}.{alias.name}") in FILES else node.module for alias in node.names
            )


def test_no_folder_holds_over_sixteen_python_files():
    counts = Counter(path.parent for path in [*FILES.values(), *(ROOT / "tests").rglob("*.py")])
    assert {folder: count for folder, count in counts.items() if count > 16} == {}


def test_no_chain_of_imports_comes_back_to_its_start():
    graph = {name: set(imports(path)) & FILES.keys() for name, path in FILES.items()}
    assert "recon.flight_model.navigation" in graph["recon.flight_model.dynamics"]
    assert set(TopologicalSorter(graph).static_order()) == set(FILES)  # which raises on a cycle, and names it


def test_each_package_has_a_folder_of_tests():
    packages = {name.split(".")[1] for name, path in FILES.items() if "." in name and path.stem == "__init__"}
    tested = {path.relative_to(ROOT / "tests").parts[0] for path in (ROOT / "tests").glob("*/**/test_*.py")}
    assert tested ^ packages == {"project", "datasets"}


def test_other_code_reaches_the_estimators_only_through_their_registry():
    own = {name for name in FILES if name.startswith("recon.onboard.estimators.") and name.count(".") == 3}
    users = {name: set(imports(path)) & own for name, path in FILES.items() if name not in own}
    # The line fit and the scaled table are building blocks too.
    allowed = {f"recon.onboard.estimators.{name}" for name in ("registry", "exponential", "scale_factor")}
    assert {name: used - allowed for name, used in users.items() if used - allowed} == {}
