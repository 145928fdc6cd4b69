"""Imports point one way, and the solver itself touches no file and no plotting library."""

import ast
import collections
import graphlib
import subprocess
import sys
from pathlib import Path

import pytest

import jaxiono as jx

PACKAGE = Path(jx.__file__).parent
LAYERS = [
    "cache progress", "numerics", "medium", "case", "waves places", "adaptive", "modes spectral", "results",
    "routes",
    "solve blocks batching", "waveforms earth examples", "formats", "scenarios", "problems", "runs",
    "fitting sweeps", "plot", "cli", "__init__ __main__",
]  # fmt: skip
RANK = {part: rank for rank, layer in enumerate(LAYERS) for part in layer.split()}
SOLVER = "numerics medium case waves adaptive modes spectral routes solve blocks batching"
OUTER_LIBRARIES = {"matplotlib", "xarray", "zarr", "rich", "pydantic", "distributed", "PyIRI", "ppigrf"}
TREES = {path: ast.parse(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py")}


def imports_of(path):
    """Wherever they stand, in a function or for type checkers too."""
    for node in ast.walk(TREES[path]):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_every_part_has_a_layer():
    parts = {path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")}
    assert parts == set(RANK)


@pytest.mark.parametrize("part", RANK)
def test_imports_point_down(part):
    paths = [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]
    imports = [words for path in paths for words in imports_of(path)]
    inner = {(words[1:] or ["__init__"])[0] for words in imports if words[0] == "jaxiono"} - {part}
    assert not {other for other in inner if RANK[other] >= RANK[part]}
    if part in SOLVER.split():
        assert not {words[0] for words in imports} & {*OUTER_LIBRARIES, "pathlib"}


def test_no_files_import_each_other_in_a_circle():
    def files_of(path):
        for words in imports_of(path):
            yield from {
                PACKAGE.parent.joinpath(*some).with_suffix(".py") for some in (words, words[:-1]) if some
            }

    graphlib.TopologicalSorter({path: set(files_of(path)) & set(TREES) for path in TREES}).prepare()


def test_each_name_that_files_share_means_one_thing():
    kinds = ast.ClassDef, ast.FunctionDef
    names = collections.Counter(x.name for tree in TREES.values() for x in tree.body if isinstance(x, kinds))
    # Every command has the first two, and `plot.waveform` draws what `waveform` gives.
    assert {name for name in names if names[name] > 1 and name[0] != "_"} == {
        "add_arguments",
        "execute",
        "waveform",
    }


def test_importing_the_package_loads_no_outer_library_and_turns_on_64_bits():
    code = "import sys, jax, jaxiono; jaxiono.fields; print(jax.numpy.ones(1).dtype, *sys.modules)"
    dtype, *modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert dtype == "float64" and not set(modules) & (OUTER_LIBRARIES | {"diffrax"})
