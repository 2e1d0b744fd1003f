"""Imports run one way, from folder to folder and from file to file."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import rrr_sm

ROOT = Path(rrr_sm.__file__).parent
#: A folder may import itself and those of earlier rows.
LAYERS = [
    ["core"],
    ["inputs"],
    ["reporting"],
    ["io"],
    ["base", "datasets", "finance"],
    ["bayes", "switching", "universe"],
    ["discount", "private"],
    ["cli"],
    ["__main__"],
]
LEVEL = {folder: level for level, row in enumerate(LAYERS) for folder in row}
FILES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
    for file in ROOT.rglob("*.py")
    if file != ROOT / "__init__.py"
}


def imported(node):
    """The package's modules that are imported under `node`, other than for type annotations."""
    if isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return set()
    if isinstance(node, ast.ImportFrom):
        assert not node.level, "imports are absolute"
        names = [f"{node.module}.{alias.name}" for alias in node.names]
    elif isinstance(node, ast.Import):
        names = [alias.name for alias in node.names]
    else:
        return set().union(*map(imported, ast.iter_child_nodes(node)))
    ours = [name.removeprefix("rrr_sm.") for name in names if name.startswith("rrr_sm.")]
    return {name if name in FILES else name.rpartition(".")[0] for name in ours} - {""}


GRAPH = {name: imported(ast.parse(file.read_text("utf-8"))) for name, file in FILES.items()}


def test_a_folder_imports_only_those_below_it():
    pairs = {(name.split(".")[0], other.split(".")[0]) for name in GRAPH for other in GRAPH[name]}
    assert ("private", "switching") in pairs
    assert [(a, b) for a, b in pairs if a != b and LEVEL[a] <= LEVEL[b]] == []


def test_no_files_import_each_other_in_a_circle():
    assert set(TopologicalSorter(GRAPH).static_order()) == set(FILES)
