"""NumPy, pandas and SciPy, made as strict as CuPy and cuDF, for the device's code to run on.

Values come wrapped, so that mixing them with host arrays, iterating over them or converting them
silently is an error. Rows are shuffled after each merge and group-by. Every call is noted under
the name of the RAPIDS callable that it stands for. Only ``core_number`` has a stand-in of its own.
"""

import contextlib
import operator
from functools import cache, partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import scipy.sparse

from nx_kbiplex.gpu.device import Device, Tuning

# (dotted RAPIDS name, number of positional arguments or None for an attribute, keywords)
CALLS = set()
# Tests may put a function here. It gets each call's name and each result's length.
WATCHERS = []

_GROUP_BY = "cudf.core.groupby.groupby.DataFrameGroupBy"
_UNORDERED = (_GROUP_BY, "cudf.DataFrame.merge", "cugraph.core_number", "cugraph.Graph.decompress")
_UPLOADS = ("cupy.asarray", "cudf.Series")
_DOWNLOADS = (".asnumpy", ".get", ".to_pandas")
_ILOC = "cudf.core.dataframe._DataFrameIlocIndexer"
_shuffler = np.random.default_rng(0)


def _to_pandas(series, index=True, nullable=False):
    """Like cuDF, this turns integers with nulls into floats unless it is told otherwise."""
    to_floats = series.dtype.kind in "iu" and series.hasnans and not nullable
    return series.astype(float) if to_floats else series.copy()


class CugraphGraph:
    """Holds what ``from_cudf_edgelist`` is given, and gives it back as cuGraph does."""

    def __init__(self, directed=False):
        self._directed = directed

    def from_cudf_edgelist(self, input_df, source, destination, renumber=True):
        assert len(input_df), "cuGraph cannot build an empty graph"
        assert input_df[source].dtype == input_df[destination].dtype
        self._edges = input_df[[source, destination]].set_axis(["src", "dst"], axis=1)

    def is_multi_gpu(self):
        return False

    def decompress_to_edgelist(self):
        reverse = self._edges.set_axis(["dst", "src"], axis=1)
        return self._edges if self._directed else pd.concat([self._edges, reverse])

    def nodes(self):
        ends = pd.concat([self._edges["src"], self._edges["dst"]])
        return ends.drop_duplicates().sort_values(ignore_index=True)


class CudaGraph:
    """Holds a NetworkX graph in the attributes that nx-cugraph's class of this name has."""

    def __init__(self, G):
        self._G = G
        numbers = {node: i for i, node in enumerate(G)}
        plain = list(G) == list(range(len(G)))
        self.key_to_id, self.id_to_key = (None, None) if plain else (numbers, list(G))
        ends = [(numbers[u], numbers[v]) for u, v in G.to_directed().edges()]
        self.src_indices, self.dst_indices = np.array(ends, dtype=np.int32).reshape(-1, 2).T
        self.node_values, self.node_masks = {}, {}
        mask = np.array(["bipartite" in data for data in G.nodes.values()])
        if mask.any():
            values = np.array([data.get("bipartite", False) for data in G.nodes.values()])
            place = on_device if values.dtype.kind in "biuf" else np.asarray
            self.node_values["bipartite"], self.node_masks["bipartite"] = place(values), place(mask)

    def __len__(self):
        return len(self._G)

    def _to_compat_graph(self):
        return self._G


def _core_number(G):
    assert not G._directed
    ends = G._edges.to_numpy()
    vertices = np.unique(ends)
    numbers = np.zeros(vertices[-1] + 1, dtype=np.int32)
    level = 1
    while len(ends):
        strong = (np.bincount(ends.ravel()) > level)[ends]
        numbers[ends[~strong]] = level
        numbers[ends[~strong[:, ::-1]]] = level
        level += strong.all()
        ends = ends[strong[:, 0] & strong[:, 1]]
    return pd.DataFrame({"vertex": vertices, "core_number": numbers[vertices]})


_KINDS = {
    np.ndarray | np.generic: "cupy.ndarray",
    pd.DataFrame: "cudf.DataFrame",
    pd.Series: "cudf.Series",
    pd.Index: "cudf.Index",
    pd.api.typing.DataFrameGroupBy: _GROUP_BY,
    scipy.sparse.csr_matrix: "cupyx.scipy.sparse.csr_matrix",
    scipy.sparse.csc_matrix: "cupyx.scipy.sparse.csc_matrix",
    scipy.sparse.coo_matrix: "cupyx.scipy.sparse.coo_matrix",
    CugraphGraph: "cugraph.Graph",
    CudaGraph: "nx_cugraph.CudaGraph",
}


def on_device(value, name=None):
    """Wrap a value as the RAPIDS object of its kind."""
    if isinstance(value, tuple):
        return tuple(map(on_device, value))
    name = name or next((name for kind, name in _KINDS.items() if isinstance(value, kind)), None)
    return value if name is None else _class_named(name)(value)


@cache
def _class_named(name):
    module, _, kind = name.rpartition(".")
    members = {"__module__": module or name, "_name": name}
    if name == "cudf.DataFrame":
        members["columns"] = property(lambda frame: frame.__getattr__("columns"))
    return type(kind, (_Wrapped,), members)


def _unwrap(value, *, upload=False):
    if isinstance(value, _Wrapped):
        return value._value
    if isinstance(value, np.ndarray):
        assert upload, "a host array was given to the device"
        return value.copy()
    if isinstance(value, tuple | list):
        return type(value)(_unwrap(item, upload=upload) for item in value)
    if isinstance(value, dict):
        return {key: _unwrap(item, upload=upload) for key, item in value.items()}
    if isinstance(value, slice):
        assert not any(isinstance(end, _Wrapped) for end in (value.start, value.stop))
    return value


def _call(name, function, arguments, keywords):
    CALLS.add((name, len(arguments), tuple(sorted(keywords))))
    result = function(*_unwrap(arguments, upload=name in _UPLOADS), **_unwrap(keywords))
    for watcher in WATCHERS:
        watcher(name, len(result) if getattr(result, "ndim", 0) == 1 else 0)
    if name.startswith(_UNORDERED):
        result = result.take(_shuffler.permutation(len(result)))
    if name.endswith(_DOWNLOADS):
        return result
    return on_device(np.int64(result) if name == "cupy.count_nonzero" else result)


class _Wrapped:
    __array_ufunc__ = None

    def __init__(self, value):
        self._value = value

    def __getattr__(self, attribute):
        if attribute.startswith("__") and attribute != "__version__":
            raise AttributeError(attribute)
        name = f"{self._name}.{attribute}"
        found = _SPECIAL[name](self._value) if name in _SPECIAL else getattr(self._value, attribute)
        if callable(found) and not isinstance(found, _Wrapped):
            return lambda *arguments, **keywords: _call(name, found, arguments, keywords)
        CALLS.add((name, None, ()))
        return on_device(found, name if isinstance(found, SimpleNamespace) else None)

    def __array__(self, *arguments, **keywords):
        raise AssertionError("a device value was copied to the host silently")

    __iter__ = __index__ = __array__

    def __len__(self):
        return len(self._value)

    def __int__(self):
        return int(self._scalar())

    def __bool__(self):
        return bool(self._scalar())

    def _scalar(self):
        assert np.ndim(self._value) == 0
        for watcher in WATCHERS:
            watcher("scalar", 0)
        return self._value


def _add_operator(name, function):
    def method(self, *others):
        return _call(f"{self._name}.__{name}__", lambda *o: function(self._value, *o), others, {})

    setattr(_Wrapped, f"__{name}__", method)


_ARITHMETIC = ["add", "sub", "mul", "floordiv", "and", "or", "xor", "lshift", "rshift"]
_OTHERS = ["lt", "le", "gt", "ge", "eq", "ne", "neg", "invert", "getitem", "setitem"]
for _name in [*_ARITHMETIC, *_OTHERS, "iadd", "isub", "iand", "ior"]:
    _add_operator(_name, getattr(operator, f"__{_name}__"))
for _name in _ARITHMETIC:
    _add_operator(f"r{_name}", lambda a, b, name=_name: getattr(a, f"__r{name}__")(b))

_CUDA = SimpleNamespace(
    Device=lambda device: contextlib.nullcontext(),
    runtime=SimpleNamespace(
        getDeviceCount=lambda: 1, getDevice=lambda: 0, memGetInfo=lambda: (2**30, 2**30)
    ),
)
# What NumPy and pandas lack, or spell differently.
_SPECIAL = {
    "cupy.__version__": lambda numpy: "14.2.0",
    "cupy.asnumpy": lambda numpy: np.array,
    "cupy.cuda": lambda numpy: _CUDA,
    "cupy.ndarray.get": lambda array: array.copy,
    "cupyx.scipy.sparse.csr_matrix.get": lambda matrix: matrix.copy,
    "cudf.DataFrame.columns": lambda frame: list(frame.columns),  # these are on the host
    "cudf.DataFrame.iloc": lambda frame: on_device(frame.iloc, _ILOC),
    "cudf.Series.nans_to_nulls": lambda series: series.copy,
    "cudf.Series.to_pandas": lambda series: partial(_to_pandas, series),
}

LIBRARIES = {
    "cupy": on_device(np, "cupy"),
    "cudf": on_device(pd, "cudf"),
    "cugraph": on_device(SimpleNamespace(Graph=CugraphGraph, core_number=_core_number), "cugraph"),
}


def simulated_device(**tuning):
    return Device(**LIBRARIES, tuning=Tuning(**tuning))
