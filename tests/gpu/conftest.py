"""A test that takes ``gpu`` runs on the simulated device, and with -m gpu on a real one."""

from dataclasses import replace
from functools import cache

import pytest

from nx_kbiplex.gpu import rapids
from tests.support import simulated_device


@cache
def _real_device():
    try:
        return rapids.open_device()
    except rapids.NoGpu as error:
        return error.cause


class Gpu:
    """The device that searches will open, and ways to put data on it."""

    def __init__(self, device, simulated):
        self.device, self.simulated = device, simulated

    def tune(self, **tuning):
        self.device.tuning = replace(self.device.tuning, **tuning)

    def cut_blocks(self, **tuning):
        """Send blocks however small the core is, and however they overlap."""
        self.tune(**{"small_core": 0, "core_share": 1e9, "join_limit": 10**9} | tuning)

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
    return Gpu(device, simulated)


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
