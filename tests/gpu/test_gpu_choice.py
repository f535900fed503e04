"""Which device runs, what is said when none works, and running out of its memory."""

import math
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.linalg

from nx_kbiplex import from_biadjacency_matrix, from_edgelist, from_networkx, max_k_biplex
from nx_kbiplex._options import Options
from nx_kbiplex._search import devices as _devices
from nx_kbiplex.gpu import compiling, rapids
from nx_kbiplex.gpu.stage import GpuStage
from nx_kbiplex.gpu.sweep import Sweep
from nx_kbiplex.solver.problem import Heuristic
from nx_kbiplex.solver.signals import CUTOFF
from tests.support import simulated_device
from tests.support.exhaustive import graph_of
from tests.support.search import find_biplex

DAVIS = nx.davis_southern_women_graph()
MATRIX = np.random.default_rng(0).random((60, 60)) < 0.2
RMM_ERROR = "std::bad_alloc: out_of_memory: CUDA error (failed to allocate 8 bytes)"


def run_python(code, before=""):
    program = f"import os, sys\n{before}\nimport networkx as nx, nx_kbiplex\n{code}"
    command = [sys.executable, "-c", program]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert done.returncode == 0, done.stderr
    return done.stdout + done.stderr


def test_a_small_graph_imports_nothing_from_rapids_and_says_nothing():
    output = run_python(
        "result = nx_kbiplex.max_k_biplex(nx.davis_southern_women_graph(), 1, 3)\n"
        "loaded = {'cupy', 'cudf', 'cugraph', 'nx_cugraph', 'rmm'} & set(sys.modules)\n"
        "print(result.stats['device'], *loaded)"
    )
    assert output == "cpu\n"


@pytest.mark.skipif(find_spec("nx_cugraph") is None, reason="needs nx-cugraph, though no GPU")
def test_nx_cugraphs_autoconfig_does_not_break_the_call():
    output = run_python(
        "import nx_cugraph\n"
        "for G in (nx.Graph(), nx_cugraph.Graph(), nx_cugraph.MultiDiGraph()):\n"
        "    G.add_edges_from((u, -v) for u in range(1, 4) for v in range(1, 5))\n"
        "    print('edges', nx.bipartite.max_k_biplex(G, 1, 3).n_edges)",
        before="os.environ['NX_CUGRAPH_AUTOCONFIG'] = 'True'",
    )
    assert output.count("edges 12") == 3


def no_driver():
    raise RuntimeError("cudaErrorInsufficientDriver: CUDA driver version is insufficient")


WITHOUT_CUGRAPH = {name: simulated_device.LIBRARIES[name] for name in ("cupy", "cudf", "rmm")}
BROKEN_CUPY = SimpleNamespace(
    cuda=SimpleNamespace(runtime=SimpleNamespace(getDeviceCount=no_driver))
)


def install(monkeypatch, **libraries):
    """Make `rapids` import these, and note what it asks for."""
    asked = []

    def import_module(name):
        asked.append(name)
        found = libraries.get(name, ModuleNotFoundError(name=name))
        if isinstance(found, Exception):
            raise found
        return found

    monkeypatch.setattr(rapids, "importlib", SimpleNamespace(import_module=import_module))
    return asked


@pytest.mark.parametrize(
    ("libraries", "cause", "n_imports"),
    [
        ({}, "cupy is not installed", 1),
        ({"cupy": BROKEN_CUPY}, "CuPy cannot run .*driver version is insufficient", 1),
        (simulated_device.LIBRARIES | {"cudf": OSError("libcudf.so")}, "cudf fails.*libcudf.so", 2),
        (WITHOUT_CUGRAPH, "cugraph is not installed", 4),
    ],
)
def test_without_a_usable_gpu(monkeypatch, recwarn, libraries, cause, n_imports):
    asked = install(monkeypatch, **libraries)
    with pytest.raises(nx.NetworkXError, match=rf"no usable GPU: {cause}.*\[cu12\].*\[cu13\]"):
        max_k_biplex(DAVIS, 1, 3, device="gpu")
    assert len(asked) == n_imports
    monkeypatch.setattr(_devices, "LARGE_GRAPH", 1)
    assert max_k_biplex(DAVIS, 1, 3).stats["device"] == "cpu"
    assert not recwarn


def test_auto_takes_a_working_gpu_for_a_large_graph_only(monkeypatch):
    install(monkeypatch, **simulated_device.LIBRARIES)
    for large, wish, expected in ((90, "auto", "cpu"), (89, "auto", "gpu"), (89, "cpu", "cpu")):
        monkeypatch.setattr(_devices, "LARGE_GRAPH", large)
        result = max_k_biplex(DAVIS, 1, 3, device=wish)
        assert (result.n_edges, result.stats["device"]) == (28, expected)


def calls_made(graph, *arguments, **options):
    calls = []
    simulated_device.WATCHERS.append(lambda name, length: calls.append(name))
    return max_k_biplex(graph, *arguments, **options), calls


def test_auto_copies_a_small_graph_once_and_never_imports_cugraph(monkeypatch):
    asked = install(monkeypatch, **simulated_device.LIBRARIES)
    graph = from_biadjacency_matrix(simulated_device.on_device(MATRIX))
    for _ in range(2):
        result = max_k_biplex(graph, 1, 3, time_limit=600)
        assert result == max_k_biplex(graph_of(MATRIX), 1, 3) and result.stats["device"] == "cpu"
    assert graph._edges.device.traffic.transfers == 2 and "cugraph" not in asked


def with_leaves(core, n_leaves):
    """Top nodes with one edge each, which the first round of peeling removes."""
    return np.vstack((core, np.eye(core.shape[1], dtype=bool)[np.zeros(n_leaves, dtype=int)]))


SPARSE = np.kron(np.eye(60, dtype=bool), np.ones((3, 4), dtype=bool))  # 720 edges, 1.7% of cells
DENSE = SPARSE[:147, :196]  # 2.04%


@pytest.mark.parametrize(
    ("core", "wish", "small_graph", "cuts_blocks"),
    [
        (SPARSE, "auto", 720, False),
        (SPARSE, "auto", 719, True),
        (SPARSE, "gpu", 10**6, True),
        (DENSE, "auto", 0, False),
        (DENSE, "gpu", 0, False),
    ],
)
def test_a_small_or_dense_core_crosses_whole(simulated, core, wish, small_graph, cuts_blocks):
    simulated.tune(small_graph=small_graph)
    graph = from_biadjacency_matrix(simulated_device.on_device(with_leaves(core, 500)))
    result, calls = calls_made(graph, 0, 2, device=wish)
    assert (result.n_edges, result.optimal, result.stats["device"]) == (12, True, "gpu")
    assert ("cugraph.core_number" in calls) == cuts_blocks
    assert cuts_blocks or simulated.device.traffic.n_edges == core.sum()


def test_the_host_takes_a_core_that_only_cugraph_makes_small(simulated):
    simulated.tune(small_graph=720, first_rounds=1)
    path = np.eye(50, dtype=bool) | np.eye(50, k=1, dtype=bool)
    matrix = scipy.linalg.block_diag(SPARSE, path)
    result, calls = calls_made(from_biadjacency_matrix(simulated_device.on_device(matrix)), 0, 2)
    assert result.n_edges == 12 and "cugraph.core_number" in calls
    assert simulated.device.traffic.n_edges == 720


def fail_when(condition, error):
    def watch(name, length):
        if condition(name, length):
            raise error

    simulated_device.WATCHERS.append(watch)


@pytest.fixture
def on_gpu(simulated):
    simulated.cut_blocks(fewest_chunk_rows=500, batch_rows=500)
    return from_biadjacency_matrix(simulated.device.cupy.asarray(MATRIX))


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError(RMM_ERROR)])
def test_chunks_shrink_until_they_fit(on_gpu, recwarn, error):
    refused = []
    fail_when(lambda name, length: length > 2000 and not refused.append(name), error)
    result = max_k_biplex(on_gpu, 1, 3)
    assert result.n_edges == max_k_biplex(graph_of(MATRIX), 1, 3).n_edges
    assert refused and result.optimal and result.stats["device"] == "gpu" and not recwarn


def test_memory_may_run_out_once_at_any_step(on_gpu):
    expected, arrays, failing, n_failed = max_k_biplex(graph_of(MATRIX), 1, 4).n_edges, [], 0, 0
    fail_when(
        lambda name, length: length and (arrays.append(name) or len(arrays) == failing),
        MemoryError(),
    )
    max_k_biplex(on_gpu, 1, 4)
    for failing in range(5, len(arrays), len(arrays) // 10):
        arrays.clear()
        result = max_k_biplex(on_gpu, 1, 4, device="gpu")
        assert (result.n_edges, result.optimal) == (expected, True)
        n_failed += len(arrays) >= failing
    assert n_failed > 5


def test_degrees_stand_in_when_cugraph_runs_out_of_memory(on_gpu):
    fail_when(lambda name, length: name == "cugraph.core_number", MemoryError())
    result = max_k_biplex(on_gpu, 1, 3, device="gpu")
    assert (result.n_edges, result.optimal) == (max_k_biplex(graph_of(MATRIX), 1, 3).n_edges, True)


def test_long_ids_with_gaps_stay_exact_when_a_frame_goes_to_the_host(simulated, monkeypatch):
    ids = pd.array([2**60, 2**60 + 1, None], dtype="Int64")
    monkeypatch.setattr(rapids, "if_usable", lambda opening: None)
    with pytest.warns(UserWarning, match="skipped 1 row"):
        graph = from_edgelist(simulated.frame(pd.DataFrame({"a": ids, "b": 1})), "a", "b")
    assert max_k_biplex(graph, 0, 1).top == {2**60, 2**60 + 1}


def test_an_old_cupy_is_refused(monkeypatch):
    install(monkeypatch, **simulated_device.LIBRARIES)
    monkeypatch.setitem(simulated_device._SPECIAL, "cupy.__version__", lambda numpy: "14.0.1")
    with pytest.raises(nx.NetworkXError, match=r"CuPy 14\.0\.1 is older"):
        max_k_biplex(DAVIS, 1, 3, device="gpu")


def test_the_cpu_takes_over_the_reduction(on_gpu):
    fail_when(lambda name, length: name == "cupy.argsort", MemoryError())
    with pytest.warns(UserWarning, match="continues on the CPU"):
        result = max_k_biplex(on_gpu, 1, 3)
    assert result == max_k_biplex(graph_of(MATRIX), 1, 3) and result.stats["device"] == "cpu"
    with pytest.raises(MemoryError, match="use device='auto'"):
        max_k_biplex(on_gpu, 1, 3, device="gpu")


def test_the_cpu_takes_over_the_sweep_and_keeps_the_incumbent(simulated, on_gpu, monkeypatch):
    simulated.tune(chunk_rows=500)
    cut, reduce, cutoffs = Sweep._cut_next_seeds, _devices.CpuStage.reduce, []

    def fail_later(sweep):
        if sweep._n_done:
            cutoffs.append(int(sweep._signals[CUTOFF]))
            raise MemoryError
        cut(sweep)

    def note_the_cutoff(stage):
        cutoffs.append(int(stage._signals[CUTOFF]))
        return reduce(stage)

    expected = max_k_biplex(graph_of(MATRIX), 1, 3).n_edges
    monkeypatch.setattr(Sweep, "_cut_next_seeds", fail_later)
    monkeypatch.setattr(_devices.CpuStage, "reduce", note_the_cutoff)
    with pytest.warns(UserWarning, match="continues on the CPU"):
        result = max_k_biplex(on_gpu, 1, 3)
    assert (result.n_edges, result.optimal, result.stats["device"]) == (expected, True, "gpu+cpu")
    assert cutoffs[-1] >= cutoffs[0] > 0


def test_an_answer_is_checked_and_decoded_even_when_device_memory_stays_full(simulated):
    edges = pd.DataFrame(np.argwhere(MATRIX))
    on_gpu = from_edgelist(simulated.frame(edges), 0, 1)
    fail_when(
        lambda name, length: length and not name.endswith(("asnumpy", "to_pandas")), MemoryError()
    )
    with pytest.warns(UserWarning, match="continues on the CPU"):
        assert max_k_biplex(on_gpu, 1, 3) == max_k_biplex(from_edgelist(edges, 0, 1), 1, 3)


class CompileException(Exception):
    """CuPy's is no RuntimeError."""


@pytest.mark.parametrize("time_limit", [None, 600])
@pytest.mark.parametrize("kind", [RuntimeError, NotImplementedError, CompileException])
def test_the_cpu_takes_over_after_any_failure_at_any_step(simulated, monkeypatch, kind, time_limit):
    simulated.cut_blocks(batch_rows=500)
    edges, calls, first_failing = pd.DataFrame(np.argwhere(MATRIX)), [], math.inf
    expected = max_k_biplex(from_edgelist(edges, 0, 1), 1, 4).n_edges
    graph = from_edgelist(simulated.frame(edges), 0, 1)

    def is_broken(name, length):
        """From some call on, no kernel runs. Copying to the host needs none."""
        if not name.endswith(("asnumpy", "to_pandas", "cuda.Device", "free_all_blocks")):
            calls.append(name)
            return len(calls) > first_failing

    def search(failing=math.inf):
        nonlocal first_failing
        first_failing = failing
        calls.clear()
        monkeypatch.setattr(compiling, "_compiled_for", set())
        options = Options(1, (4, 4), deadline=time_limit and time.monotonic() + time_limit)
        return find_biplex(graph, options, heuristics=Heuristic.NONE)  # so that a tie is settled

    fail_when(is_broken, kind("no kernel image"))
    assert search().stats["device"] == "gpu"
    tie_batch, in_tie_batch, devices = GpuStage.tie_batch, [], set()
    with monkeypatch.context() as patch:
        patch.setattr(
            GpuStage, "tie_batch", lambda *a: in_tie_batch.append(len(calls)) or tie_batch(*a)
        )
        search()
    for failing in [*range(0, len(calls), len(calls) // 8), *in_tie_batch, len(calls) - 1]:
        with pytest.warns(UserWarning, match=r"the GPU failed \(no kernel image\)"):
            result = search(failing)
        assert (result.n_edges, result.optimal) == (expected, True)
        devices.add(result.stats["device"])
    assert in_tie_batch and devices == {"cpu", "gpu+cpu", "gpu"}


@pytest.mark.parametrize("kind", [RuntimeError, NotImplementedError])
def test_a_failure_is_raised_if_the_gpu_was_asked_for(on_gpu, kind):
    fail_when(lambda name, length: name == "cugraph.core_number", kind("illegal address"))
    with pytest.raises(kind, match="illegal address"):
        max_k_biplex(on_gpu, 1, 3, device="gpu")


def test_a_conversion_that_fails_goes_by_way_of_the_host(simulated):
    edges = pd.DataFrame(np.argwhere(MATRIX))
    fail_when(lambda name, length: name == "cupy.ndarray.sort", RuntimeError("no kernel image"))
    with pytest.warns(UserWarning, match="no kernel image.*copied to the host"):
        graph = from_edgelist(simulated.frame(edges), 0, 1)
    assert max_k_biplex(graph, 1, 3) == max_k_biplex(from_edgelist(edges, 0, 1), 1, 3)


def test_a_card_too_old_for_cudf_is_named_before_cudf_is_imported(monkeypatch):
    asked = install(monkeypatch, **simulated_device.LIBRARIES)
    monkeypatch.setattr(simulated_device, "CARD", {"major": 6, "minor": 1})
    monkeypatch.setattr(_devices, "LARGE_GRAPH", 1)
    with pytest.raises(nx.NetworkXError, match=r"capability 6\.1, and RAPIDS needs 7\.0"):
        max_k_biplex(DAVIS, 1, 3, device="gpu")
    with pytest.warns(UserWarning, match=r"capability 6\.1.*the CPU is used"):
        assert max_k_biplex(DAVIS, 1, 3).stats["device"] == "cpu"
    assert "cudf" not in asked


@pytest.mark.parametrize("source", ["frame", "matrix", "network"])
def test_a_graph_is_complete_before_another_thread_can_read_it(simulated, source):
    convert, data = {
        "frame": (lambda frame: from_edgelist(frame, 0, 1), pd.DataFrame(np.argwhere(MATRIX))),
        "matrix": (from_biadjacency_matrix, MATRIX),
        "network": (from_networkx, simulated_device.CudaGraph(DAVIS)),
    }[source]
    calls = []
    simulated_device.WATCHERS.append(lambda name, length: calls.append(name))
    convert(simulated_device.on_device(data))
    last_write = max(i for i, name in enumerate(calls) if name == "cupy.ndarray.__setitem__")
    assert "cupy.cuda.Stream.synchronize" in calls[last_write:]
