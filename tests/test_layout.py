"""The folders and the one-way imports that CONTRIBUTING.md describes."""

import ast
import re
import sys
from graphlib import TopologicalSorter

import pytest

from tests.support.checkout import ROOT, output_of
from tests.support.imports import imports_of, module_files, own_imports_of

# A module may import from its own part, and from the parts in later layers. A part is a package or
# a module, and the longest name that fits decides.
LAYERS = [
    ["__main__", "_old_pickles"],
    ["_cli"],
    ["_api", "_backend", "_draw"],
    ["_arguments", "_containing"],
    ["_inputs", "_search"],
    ["gpu"],
    ["data types"],
    ["solver.driver"],
    ["solver.listing"],
    ["solver.parallel"],
    ["solver.heuristics"],
    ["solver.bounds"],
    ["solver.gaps"],
    ["solver.paper"],
    ["solver.default"],
    ["solver.blocks"],
    ["solver.ingest"],
    ["solver.presolve"],
    ["solver.lowlevel"],
    ["solver"],
]
DEPTH = {part: depth for depth, parts in enumerate(LAYERS) for part in parts}
MODULES = sorted(name for name in module_files() if name.startswith("nx_kbiplex."))
TESTS = sorted(name for name in module_files() if name.startswith("tests."))


def part_of(module):
    name = module.removeprefix("nx_kbiplex.")
    fitting = (part for part in DEPTH if f"{name}.".startswith(f"{part}."))
    return max(fitting, key=len, default="data types")


def test_every_folder_has_its_place():
    packages = {name for name in MODULES if module_files()[name].name == "__init__.py"}
    unplaced = {name for name in packages if part_of(name) in ("data types", "solver")}
    assert unplaced == {"nx_kbiplex.solver"}
    assert {part_of(name) for name in MODULES} == DEPTH.keys()


def test_imports_run_one_way():
    upward = [
        f"{module} imports {other}"
        for module in MODULES
        for other in own_imports_of(module).intersection(MODULES)
        if part_of(other) != part_of(module) and DEPTH[part_of(other)] <= DEPTH[part_of(module)]
    ]
    assert upward == []


def test_the_solver_needs_only_numerical_libraries():
    used = {
        name.partition(".")[0]
        for module in MODULES
        if part_of(module).startswith("solver")
        for name in imports_of(module)
    }
    libraries = {"numpy", "numba", "llvmlite", "threadpoolctl"}
    assert used - sys.stdlib_module_names == {"nx_kbiplex", *libraries}


def test_each_tuning_constant_has_a_reason_and_a_use():
    source = module_files()["nx_kbiplex.solver.tuning"].read_text(encoding="utf-8")
    lines, names = source.splitlines(), set()
    for node in ast.parse(source).body[1:]:
        assert lines[node.lineno - 2].startswith("# "), f"no reason above line {node.lineno}"
        names |= {each.id for each in ast.walk(node.targets[0]) if isinstance(each, ast.Name)}
    code = "".join(module_files()[module].read_text(encoding="utf-8") for module in MODULES)
    assert names == set(re.findall(r"\btuning\.([A-Z_]+)\b", code))


def test_what_networkx_loads_needs_only_the_standard_library():
    code = (
        "import sys; before = set(sys.modules); import _nx_kbiplex.hook, _nx_kbiplex.config;"
        "print({name.partition('.')[0] for name in set(sys.modules) - before}"
        " - sys.stdlib_module_names)"
    )
    assert output_of(code, ROOT) == "{'_nx_kbiplex'}"


def test_no_import_cycles():
    graph = {module: own_imports_of(module) - {module} for module in module_files()}
    del graph["_nx_kbiplex"]  # NetworkX's entry point, which imports only once it is called
    TopologicalSorter(graph).prepare()  # raises CycleError, which names the modules


def test_no_test_file_imports_another():
    shared = [
        f"{module} imports {other}"
        for module in TESTS
        for other in imports_of(module)
        if other.rpartition(".")[2].startswith(("test_", "conftest"))
    ]
    assert shared == []


@pytest.mark.parametrize("package", [n for n in TESTS if module_files()[n].stem == "__init__"])
def test_test_folders_mirror_the_source(package):
    folder = package.removeprefix("tests.")
    mirrored = {f"nx_kbiplex.{folder}", f"nx_kbiplex._{folder}"} & set(MODULES)
    assert mirrored or folder in ("support", "benchmarks")
