"""Bind every RAPIDS call that the project makes to its real signature. It needs RAPIDS, not a GPU.

    python tests/gpu/check_signatures.py

It runs this folder's tests on the simulated device, which notes each call. It fails if a call does
not bind, or if a line of gpu/ never ran, since a call on that line would have gone unnoted.
"""

import ast
import inspect
import pkgutil
import re
import sys
import threading
from collections import Counter
from importlib.util import find_spec
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

# Used on kinds of input that have no stand-in.
ALSO_USED = {
    ("nx_cugraph.Graph._is_on_cpu", None, ()),
    ("nx_cugraph.Graph._cudagraph", None, ()),
    *((f"cudf.pandas._wrappers.pandas.DataFrame.as_{p}_object", 0, ()) for p in ("cpu", "gpu")),
    *((f"cudf.pandas._wrappers.numpy.ndarray.as_{p}_object", 0, ()) for p in ("cpu", "gpu")),
    ("cupy.cuda.MemoryPool.malloc", 1, ()),
    *((f"cudf.{kind}Dtype.name", None, ()) for kind in ("List", "Struct", "Categorical")),
    *((f"cudf.{kind}Dtype.kind", None, ()) for kind in ("Decimal128", "Categorical")),
    ("cudf.CategoricalDtype.categories", None, ()),
}
# cugraph.Graph passes what it lacks on to this class.
GRAPH_BODY = "cugraph.structure.graph_implementation.simpleGraph.simpleGraphImpl"
# These are set on instances, so they are looked for in the source.
INSTANCE_ATTRIBUTES = ("_matrix.data", "_matrix.row", "_matrix.col", "Graph._nodes")


def lines_run_by_the_tests():
    folder, lines = str(ROOT / "gpu"), set()

    def trace(frame, event, argument):
        if not frame.f_code.co_filename.startswith(folder):
            return None
        lines.add((frame.f_code.co_filename, frame.f_lineno))
        return trace

    threading.settrace(trace)
    sys.settrace(trace)
    status = pytest.main([str(Path(__file__).parent), "-q", "-rfE", "-m", "not gpu"])
    sys.settrace(None)
    if status:
        sys.exit("the tests failed")
    return lines


def unrun_statements(lines):
    """Each simple statement that calls something and never ran. A raise calls nothing of RAPIDS."""
    for path in sorted((ROOT / "gpu").glob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if (
                isinstance(node, ast.Assign | ast.AugAssign | ast.Expr | ast.Return)
                and any(isinstance(part, ast.Call) for part in ast.walk(node))
                and not any(
                    (str(path), n) in lines for n in range(node.lineno, node.end_lineno + 1)
                )
            ):
                yield f"{path.name}:{node.lineno}"


def signature_of(function):
    """Compiled CuPy functions give theirs only as the first line of the docstring, if at all."""
    try:
        return inspect.signature(function)
    except (TypeError, ValueError):
        match = re.match(r"[\w.]+\((.*)\)", (function.__doc__ or "").partition("\n")[0])
    if match is None:
        return None
    typed_names = re.findall(r"(?:^|, )(?:[\w.]+ )?(\*{0,2}\w+)(=?)", match[1])
    names = [name + "=None" * bool(equals) for name, equals in typed_names]
    return inspect.signature(eval(f"lambda {', '.join(names)}: None"))


def check(name, n_arguments, keywords):
    """How far this use could be checked. Raises AttributeError or TypeError if it is wrong."""
    path, _, attribute = name.rpartition(".")
    owner = pkgutil.resolve_name(path)
    if path in ("cugraph.Graph", "cugraph.BiPartiteGraph") and not hasattr(owner, attribute):
        owner = pkgutil.resolve_name(GRAPH_BODY)
    if n_arguments is None and attribute in getattr(owner, "__annotations__", ()):
        return "attributes exist"
    if n_arguments is None:
        if not name.endswith(INSTANCE_ATTRIBUTES):
            inspect.getattr_static(owner, attribute)
        elif not any(f"self.{attribute} =" in inspect.getsource(c) for c in owner.__mro__[:-1]):
            raise AttributeError(attribute)
        return "attributes exist"
    function = getattr(owner, attribute)
    if type(function).__name__ == "ufunc":
        if n_arguments != function.nin or keywords:
            raise TypeError(f"takes {function.nin} arguments")
        return "calls bind"
    signature = signature_of(function)
    if signature is None:
        if not attribute.startswith("__"):
            raise TypeError("it has no signature to bind to")
        return "operators exist"
    signature.bind(*[None] * (n_arguments + inspect.isclass(owner)), **dict.fromkeys(keywords))
    return "calls bind"


def main():
    if find_spec("cudf") is None:
        sys.exit("this check needs RAPIDS: pip install '.[cu12,dev]'")
    sys.path.insert(0, str(ROOT))
    faults = [f"never ran: {place}" for place in unrun_statements(lines_run_by_the_tests())]
    outcomes = Counter()
    for use in sorted(sys.modules["tests.support.simulated_device"].CALLS | ALSO_USED, key=str):
        try:
            outcomes[check(*use)] += 1
        except (AttributeError, TypeError) as error:
            faults.append(f"{use}: {error!r}")
    print(*(f"{n} {outcome}" for outcome, n in outcomes.items()), *faults, sep="\n")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
