"""Imports point back along the flow of data, and heavy libraries wait until they are needed."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

ENGINE = Path(__file__).resolve().parents[1] / "engine"
LAYERS = [
    {"errors", "arrays", "progress", "settings", "home", "extras"},
    {"formulas"},
    {"data"},
    {"systems", "regression"},
    {"inference"},
    {"symmetry"},
    {"structures"},
    {"quantities"},
    {"methods", "verdict"},
    {"evaluation"},
    {"explore"},
    {"exports", "lessons", "studies", "jobs", "storage", "launcher"},
    {"cli", "__init__", "__main__"},
]
RANK = {name: rank for rank, layer in enumerate(LAYERS) for name in layer}


def imports(path, annotations=True):
    tree = ast.parse(path.read_text(encoding="utf-8"))
    if not annotations:  # these imports never run
        tree.body = [n for n in tree.body if not ast.unparse(n).startswith("if TYPE_CHECKING")]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize(
    "part", sorted({p.relative_to(ENGINE).parts[0] for p in ENGINE.rglob("*.py")})
)
def test_imports_point_one_way(part):
    rank = RANK[part.removesuffix(".py")]
    for path in (ENGINE / part).rglob("*.py") if (ENGINE / part).is_dir() else [ENGINE / part]:
        for module in imports(path):
            top, _, rest = module.partition(".")
            assert top not in {"streamlit", "plotly", "pages", "benchmarks", "pysindy"}, path
            if top == "engine":
                assert RANK.get(rest.partition(".")[0], len(LAYERS) - 1) <= rank, (path, module)


def test_no_modules_import_each_other_in_a_circle():
    """Imports inside functions count too."""
    paths = {
        ".".join(path.relative_to(ENGINE.parent).with_suffix("").parts): path
        for path in ENGINE.rglob("*.py")
    }
    paths = {name.removesuffix(".__init__"): path for name, path in paths.items()}
    graph = {
        name: {each if each in paths else each.rpartition(".")[0] for each in imports(path, False)}
        for name, path in paths.items()
    }
    order = list(graphlib.TopologicalSorter(graph).static_order())  # a CycleError names the circle
    assert order.index("engine.methods.result") < order.index("engine.verdict.assessment")


def test_the_launcher_starts_the_pages_and_they_know_nothing_of_it():
    pages = (ENGINE.parent / "pages").rglob("*.py")
    assert [p for p in pages if any("engine.launcher" in name for name in imports(p))] == []


def test_importing_the_engine_loads_no_heavy_library():
    code = "import sys, engine.cli; print({'torch', 'deap', 'pysr', 'dask'} & set(sys.modules))"
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=ENGINE.parent, text=True)
    assert printed.strip() == "set()"
