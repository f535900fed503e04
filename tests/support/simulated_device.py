"""NumPy, pandas and SciPy, made as strict as CuPy and cuDF, for the device's code to run on.

Values come wrapped, so that mixing them with host arrays, iterating over them or converting them
silently is an error. Rows are shuffled after each merge and group-by. Every call is counted, and
noted under the name of the RAPIDS callable that it stands for. Only ``core_number`` has a
stand-in of its own.
"""

import contextlib
import operator
import threading
from collections import Counter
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
# Running totals of "operations", "syncs" and "group-bys". See `_count`.
COUNTS = Counter()
# Each CuPy operation with its arguments' types, since CuPy compiles a kernel for each of those.
KERNELS = set()

_GROUP_BY = "cudf.core.groupby.groupby.DataFrameGroupBy"
_UNORDERED = (_GROUP_BY, "cudf.DataFrame.merge", "cugraph.core_number")
_UPLOADS = ("cupy.asarray", "cudf.Series")
_DOWNLOADS = (".asnumpy", ".get", ".to_pandas")
# These only describe data, or manage the device.
_NO_WORK = ("cupy.cuda", "cupy.empty", "rmm", "cudf.DataFrame.groupby", "cudf.DataFrame.__getitem")
# The host must learn the size of these results.
_SIZED_BY_DATA = ("cupy.flatnonzero", "cupy.nonzero", "cupy.unique", "cupy.bincount", "cupyx")
_UFUNCS = ("cupy.minimum", "cupy.maximum")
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

    def is_directed(self):
        return self._directed

    def is_bipartite(self):
        return False

    def decompress_to_edgelist(self):
        reverse = self._edges.set_axis(["dst", "src"], axis=1)
        return self._edges if self._directed else pd.concat([self._edges, reverse])

    def nodes(self):
        ends = pd.concat([self._edges["src"], self._edges["dst"]])
        return ends.drop_duplicates().sort_values(ignore_index=True)


class BiPartiteGraph(CugraphGraph):
    def __init__(self, directed=False):
        super().__init__(directed)
        self._nodes = {}

    def is_bipartite(self):
        return True

    def add_nodes_from(self, nodes, bipartite=None):
        self._nodes["all_nodes" if bipartite is None else bipartite] = on_device(pd.Series(nodes))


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


class Stream:
    def synchronize(self):
        COUNTS["syncs"] += 1


_KINDS = {
    np.ndarray | np.generic: "cupy.ndarray",
    pd.DataFrame: "cudf.DataFrame",
    pd.Series: "cudf.Series",
    pd.Index: "cudf.Index",
    pd.api.typing.DataFrameGroupBy: _GROUP_BY,
    scipy.sparse.csr_matrix: "cupyx.scipy.sparse.csr_matrix",
    scipy.sparse.csc_matrix: "cupyx.scipy.sparse.csc_matrix",
    scipy.sparse.coo_matrix: "cupyx.scipy.sparse.coo_matrix",
    Stream: "cupy.cuda.Stream",
    BiPartiteGraph: "cugraph.BiPartiteGraph",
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
        assert not type(value).__module__.startswith("cudf.pandas"), "cuDF would take it for CuPy's"
        return value.copy()
    if isinstance(value, tuple | list):
        return type(value)(_unwrap(item, upload=upload) for item in value)
    if isinstance(value, dict):
        return {key: _unwrap(item, upload=upload) for key, item in value.items()}
    if isinstance(value, slice):
        assert not any(isinstance(end, _Wrapped) for end in (value.start, value.stop))
    return value


def _count(name, values, result):
    """An operation is a call that does work on the device, which a view of an array does not.

    A sync makes the host wait: a copy in either direction, a number read, a result whose size
    depends on the data, or any call to cuDF or cuGraph. A real call may launch several kernels and
    wait several times.
    """
    arrays = [value for value in values if isinstance(value, np.ndarray | np.generic)]
    is_view = isinstance(result, np.ndarray | np.generic) and (
        (name.endswith("__getitem__") and len(arrays) == 1)
        or (name.endswith(("reshape", "ravel", "view", "astype")) and _shares(result, arrays[0]))
    )
    if is_view or name.startswith(_NO_WORK):
        return
    is_copy = name in _UPLOADS or name.endswith(_DOWNLOADS)
    by_mask = name.endswith("etitem__") and getattr(values[1], "dtype", None) == np.bool_
    COUNTS["operations"] += 1
    COUNTS["syncs"] += is_copy or by_mask or name.startswith((*_SIZED_BY_DATA, "cudf", "cugraph"))
    COUNTS["group-bys"] += name.startswith(_GROUP_BY)
    if name.startswith("cupy.") and not is_copy:
        types = (value.dtype.name for value in (*arrays, result) if hasattr(value, "dtype"))
        KERNELS.add((name, *types))


def _shares(result, array):
    return result is array or result.base is not None


def _call(name, function, arguments, keywords, owner=None):
    CALLS.add((name, len(arguments), tuple(sorted(keywords))))
    values = _unwrap(arguments, upload=name in _UPLOADS)
    result = function(*values, **_unwrap(keywords))
    _count(name, (owner, *values), result)
    for watcher in WATCHERS:
        watcher(name, len(result) if getattr(result, "ndim", 0) == 1 else 0)
    if name.startswith(_UNORDERED) or name.endswith("decompress_to_edgelist"):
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
        if name in _UFUNCS:
            return found
        if (
            callable(found)
            and not isinstance(found, _Wrapped)
            and found is not Memory.CudaMemoryResource
        ):
            return lambda *given, **keywords: _call(name, found, given, keywords, self._value)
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
        COUNTS["syncs"] += 1
        for watcher in WATCHERS:
            watcher("scalar", 0)
        return self._value


def _add_operator(name, function):
    def method(self, *others):
        bound = partial(function, self._value)
        return _call(f"{self._name}.__{name}__", bound, others, {}, self._value)

    setattr(_Wrapped, f"__{name}__", method)


_ARITHMETIC = ["add", "sub", "mul", "floordiv", "and", "or", "xor", "lshift", "rshift"]
_OTHERS = ["lt", "le", "gt", "ge", "eq", "ne", "neg", "invert", "getitem", "setitem"]
for _name in [*_ARITHMETIC, *_OTHERS, "iadd", "isub", "iand", "ior"]:
    _add_operator(_name, getattr(operator, f"__{_name}__"))
for _name in _ARITHMETIC:
    _add_operator(f"r{_name}", lambda a, b, name=_name: getattr(a, f"__r{name}__")(b))


def _with_at(name, numpy):
    """A ufunc, whose ``at`` takes only the integers that CUDA has atomic operations for."""
    ufunc = getattr(numpy, name)

    def at(array, places, values):
        assert array.dtype == values.dtype and array.dtype.kind in "iu" and array.itemsize >= 4
        ufunc.at(array, places, values)

    def call(*arguments):
        return _call(f"cupy.{name}", ufunc, arguments, {})

    call.at = lambda *arguments: _call(f"cupy.{name}.at", at, arguments, {})
    return call


class Memory(threading.local):
    """The process's allocators as importing cuDF leaves them, and this thread's own."""

    class CudaMemoryResource:
        pass

    class Pool:
        def malloc(self, size):
            raise AssertionError("NumPy allocates")

        def free_all_blocks(self):
            _call("cupy.cuda.MemoryPool.free_all_blocks", lambda: None, (), {})

    resource, own_allocator = CudaMemoryResource(), None
    allocator = rmm_cupy_allocator = object()

    def get_allocator(self):
        return self.own_allocator or self.allocator

    @contextlib.contextmanager
    def using_allocator(self, allocator):
        previous, self.own_allocator = self.own_allocator, allocator
        try:
            yield
        finally:
            self.own_allocator = previous


MEMORY = Memory()
_RMM = SimpleNamespace(
    allocators=SimpleNamespace(cupy=SimpleNamespace(rmm_cupy_allocator=Memory.rmm_cupy_allocator)),
    mr=SimpleNamespace(
        CudaMemoryResource=Memory.CudaMemoryResource,
        get_current_device_resource=lambda: Memory.resource,
    ),
)
CARD = {"name": b"simulated", "totalGlobalMem": 2**30, "major": 7, "minor": 0}
_CUDA = SimpleNamespace(
    get_current_stream=Stream,
    MemoryPool=Memory.Pool,
    get_allocator=MEMORY.get_allocator,
    using_allocator=MEMORY.using_allocator,
    Device=lambda device: contextlib.nullcontext(),
    runtime=SimpleNamespace(
        getDeviceProperties=lambda device: CARD,
        deviceSynchronize=lambda: None,
        getDeviceCount=lambda: 1,
        getDevice=lambda: 0,
        memGetInfo=lambda: (2**30, 2**30),
    ),
)
# What NumPy and pandas lack, or spell differently.
_SPECIAL = {
    "cupy.__version__": lambda numpy: "14.2.0",
    "cugraph.__version__": lambda cugraph: "simulated",
    "cudf.from_pandas": lambda pandas: pandas.DataFrame.copy,
    "cupy.asnumpy": lambda numpy: np.array,
    "cupy.cuda": lambda numpy: _CUDA,
    **{name: partial(_with_at, name.removeprefix("cupy.")) for name in _UFUNCS},
    "cupy.ndarray.get": lambda array: array.copy,
    "cupyx.scipy.sparse.csr_matrix.get": lambda matrix: matrix.copy,
    "cudf.DataFrame.columns": lambda frame: list(frame.columns),  # these are on the host
    "cudf.DataFrame.iloc": lambda frame: on_device(frame.iloc, _ILOC),
    "cudf.Series.nans_to_nulls": lambda series: series.copy,
    "cudf.Series.to_pandas": lambda series: partial(_to_pandas, series),
}

_CUGRAPH = SimpleNamespace(
    Graph=CugraphGraph, BiPartiteGraph=BiPartiteGraph, core_number=_core_number
)
LIBRARIES = {
    "cupy": on_device(np, "cupy"),
    "cudf": on_device(pd, "cudf"),
    "rmm": on_device(_RMM, "rmm"),
    "cugraph": on_device(_CUGRAPH, "cugraph"),
}


def simulated_device(**tuning):
    return Device(**LIBRARIES, tuning=Tuning(**tuning))
