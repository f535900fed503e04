"""A test that takes ``gpu`` runs on the simulated device, and with -m gpu on a real one."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from nx_kbiplex.gpu import rapids
from nx_kbiplex.gpu.graph import upload
from nx_kbiplex.gpu.memory import Allocator
from nx_kbiplex.gpu.stage import GpuStage
from nx_kbiplex.solver.signals import new_signals
from tests.support import simulated_device


@cache
def _real_device():
    try:
        return rapids.with_cugraph(rapids.open_device())
    except rapids.NoGpu as error:
        return error.cause


class Gpu:
    """The device that searches will open, and ways to put data on it."""

    def __init__(self, device, simulated):
        self.device, self.simulated = device, simulated

    def tune(self, **tuning):
        self.device.tuning = replace(self.device.tuning, **tuning)

    def cut_blocks(self, **tuning):
        """Send blocks however small or dense the core is, and however they overlap."""
        always = {"small_graph": 0, "dense_share": 2, "core_share": 1e9, "join_limit": 10**9}
        self.tune(**always | tuning)

    def stage(self, problem, graph, signals=None):
        signals, none = new_signals() if signals is None else signals, np.empty(0, dtype=np.int32)
        on_device = upload(self.device, graph._edges)
        return GpuStage(problem, on_device, signals, none, none, Allocator(self.device))

    def frame(self, frame):
        if self.simulated:
            return simulated_device.on_device(frame)
        return self.device.cudf.from_pandas(frame, nan_as_null=False)

    def sparse(self, matrix):
        if self.simulated:
            return simulated_device.on_device(matrix)
        import cupyx.scipy.sparse

        return getattr(cupyx.scipy.sparse, type(matrix).__name__)(matrix)

    def nx_cugraph(self, G):
        if self.simulated:
            return simulated_device.on_device(simulated_device.CudaGraph(G))
        import nx_cugraph

        attributes = {"bipartite": None} if any(G.nodes.values()) else None
        return nx_cugraph.from_networkx(G, node_attrs=attributes, use_compat_graph=False)


def _install(monkeypatch, device, simulated):
    monkeypatch.setattr(rapids, "open_device", lambda: device)
    monkeypatch.setattr(simulated_device, "WATCHERS", [])
    gpu = Gpu(device, simulated)
    gpu.tune(small_graph=0)  # or no test's graph would stay on the device
    return gpu


@pytest.fixture(autouse=True)
def no_hidden_failures():
    """The CPU takes over after any failure, which would hide a fault in the device's code."""
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "the GPU failed")
        yield


@pytest.fixture
def simulated(monkeypatch):
    return _install(monkeypatch, simulated_device.simulated_device(), simulated=True)


@pytest.fixture(params=["simulated", pytest.param("real", marks=pytest.mark.gpu)])
def gpu(request, monkeypatch):
    if request.param == "simulated":
        return request.getfixturevalue("simulated")
    device = _real_device()
    if isinstance(device, str):
        pytest.skip(f"no usable GPU: {device}")
    fresh = replace(device, traffic=type(device.traffic)())
    return _install(monkeypatch, fresh, simulated=False)
