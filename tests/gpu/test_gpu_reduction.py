"""The device's cores, common neighbours and blocks, against the CPU's and against enumeration."""

import networkx as nx
import numpy as np
import pytest

from nx_kbiplex.gpu import cores
from nx_kbiplex.gpu.blocks import BlockCutter, Plan
from nx_kbiplex.gpu.chunks import Chunker
from nx_kbiplex.gpu.graph import NeighbourCounter, upload
from nx_kbiplex.gpu.neighbourhoods import Links, Neighbourhoods
from nx_kbiplex.gpu.overview import device_shape_bounds
from nx_kbiplex.gpu.sweep import fetch_core
from nx_kbiplex.solver.presolve.cores import reduce_to_core
from nx_kbiplex.solver.presolve.shapes import core_shape_bounds
from nx_kbiplex.solver.problem import Problem
from nx_kbiplex.solver.signals import CUTOFF, FIRST_RANK, LAST_RANK, new_signals, ranked
from tests.support.exhaustive import edge_table, graph_of, random_matrix, random_theta


def skewed(rng, shape):
    return rng.random(shape) < 0.9 * np.outer(*(rng.random(n) ** 2 for n in shape)) + 0.02


def peeled(device, matrix, least_degree):
    chunker = Chunker(device, new_signals())
    graph = upload(device, graph_of(matrix)._edges)
    rough = cores.peel(chunker, graph, least_degree, None, device.tuning.first_rounds)
    return chunker, *cores.reduce_to_core(chunker, rough, least_degree)


def edges_in_input_ids(core):
    top, bottom = core.adjacency.edges()
    return set(zip(core.original[top], core.original[bottom + core.adjacency.n_top], strict=True))


@pytest.mark.parametrize("chunk_rows", [60, 2**20])
@pytest.mark.parametrize("least_degree", [(1, 1), (3, 3), (2, 6), (7, 2), (40, 40)])
def test_cores_equal_the_cpus(gpu, least_degree, chunk_rows):
    gpu.tune(chunk_rows=chunk_rows, first_rounds=1)
    matrix = skewed(np.random.default_rng(least_degree), (70, 50))
    chunker, core, finished = peeled(gpu.device, matrix, least_degree)
    ordered = cores.densest_first(chunker, core)
    found = fetch_core(ordered)[0]
    expected = reduce_to_core(graph_of(matrix)._edges, least_degree, new_signals())
    assert finished
    assert sorted(found.original) == sorted(expected.original)
    assert edges_in_input_ids(found) == edges_in_input_ids(expected)
    numbers, exact = (c.core_number[np.argsort(c.original)] for c in (found, expected))
    assert (numbers == exact if least_degree[0] == least_degree[1] else numbers >= exact).all()
    lists = np.split(found.adjacency.neighbours, found.adjacency.offsets[1:-1])
    assert all((np.diff(neighbours) > 0).all() for neighbours in lists)
    problem = Problem(1, (least_degree[1] + 2, least_degree[0] + 2))
    shape_bounds = zip(
        device_shape_bounds(problem, ordered), core_shape_bounds(problem, found), strict=True
    )
    assert all(np.array_equal(*pair) for pair in shape_bounds)


@pytest.mark.parametrize("chunk_rows", [60, 2**20])
def test_each_side_is_in_order_of_core_number_and_then_of_degree_in_that_core(gpu, chunk_rows):
    gpu.tune(chunk_rows=chunk_rows)
    chunker, core, _ = peeled(gpu.device, skewed(np.random.default_rng(1), (90, 80)), (2, 2))
    found = fetch_core(cores.densest_first(chunker, core))[0]
    lists = np.split(found.adjacency.neighbours, found.adjacency.offsets[1:-1])
    keys = [
        (-number, -np.count_nonzero(found.core_number[near] >= number), original)
        for number, near, original in zip(found.core_number, lists, found.original, strict=True)
    ]
    n_top = found.adjacency.n_top
    assert keys == sorted(keys[:n_top]) + sorted(keys[n_top:])


@pytest.mark.parametrize("chunk_rows", [1, 10, 2**20])
def test_marked_neighbours_are_counted_across_chunks(gpu, chunk_rows):
    gpu.tune(chunk_rows=chunk_rows)
    rng, device = np.random.default_rng(0), gpu.device
    matrix, is_marked = skewed(rng, (60, 50)), rng.random(110) < 0.5
    counter = NeighbourCounter(
        Chunker(device, new_signals()), upload(device, graph_of(matrix)._edges)
    )
    marks = is_marked.astype(int)
    expected = np.concatenate((matrix @ marks[60:], marks[:60] @ matrix))
    assert np.array_equal(device.fetch(counter.count(device.cupy.asarray(is_marked))), expected)


def test_a_submatrix_may_list_its_vertices_in_any_order(gpu):
    gpu.tune(chunk_rows=30)
    matrix = skewed(np.random.default_rng(1), (30, 40))
    graph = upload(gpu.device, graph_of(matrix)._edges)
    for top, bottom in (([9, 2, 9], range(39, -1, -1)), (range(30), [7, 3]), ([], [1])):
        top, bottom = np.array(top, dtype=np.int32), np.array(bottom, dtype=np.int32)
        assert np.array_equal(graph.matrix(top, bottom), matrix[np.ix_(top, bottom)])
    assert not gpu.device.traffic.n_edges


def test_a_graph_too_large_for_cugraph_gets_upper_bounds(gpu, monkeypatch):
    matrix = skewed(np.random.default_rng(2), (60, 60))
    monkeypatch.setattr(cores, "MAX_ROWS", 100)
    monkeypatch.setattr(gpu.device, "cugraph", None)
    found = fetch_core(peeled(gpu.device, matrix, (2, 2))[1])[0]
    exact = nx.core_number(nx.Graph(edges_in_input_ids(found)))
    assert all(found.core_number >= [exact[vertex] for vertex in found.original])


def chain_beside_a_block(length):
    """Top degree 3 unravels the band one vertex a round, though it is all in the 2-core."""
    matrix = np.zeros((length + 6, length + 6), dtype=bool)
    for shift in (0, 1):
        matrix[np.arange(length), np.arange(length) + shift] = True
    matrix[-5:, -5:] = True
    extra = np.zeros((length + 6, length), dtype=bool)
    extra[np.arange(length), np.arange(length)] = extra[-1] = True
    return np.hstack((matrix, extra))


@pytest.mark.parametrize("small_remainder", [0, 10**6])
def test_a_long_chain_is_left_to_the_cpu_or_left_in(gpu, small_remainder):
    gpu.cut_blocks(first_rounds=2, later_rounds=3, small_remainder=small_remainder)
    matrix, problem = chain_beside_a_block(60), Problem(0, (2, 3))
    assert not peeled(gpu.device, matrix, problem.least_degree)[2]
    graph = graph_of(matrix)
    stage = gpu.stage(problem, graph)
    stage.reduce()
    sent = set().union(*(reduced.core.original for reduced, _ in stage.batches()))
    exact = set(reduce_to_core(graph._edges, problem.least_degree, new_signals()).original)
    assert sent == exact if small_remainder else sent >= {61, 62, 63, 64, 65}


@pytest.mark.parametrize("chunk_rows", [150, 2**20])
def test_common_neighbours_are_counted_exactly_with_hubs_skipped(gpu, chunk_rows):
    gpu.tune(chunk_rows=chunk_rows, shortest_hub=0)
    rng, device = np.random.default_rng(3), gpu.device
    matrix = skewed(rng, (80, 40))
    matrix[:, :3] = rng.random((80, 3)) < 0.9
    graph = upload(device, graph_of(matrix)._edges)
    neighbourhoods = Neighbourhoods(Chunker(device, new_signals()), graph)
    owner, column = np.nonzero(matrix)
    at_least = rng.integers(1, 7, size=80)
    owner, vertex, least = map(device.cupy.asarray, (owner, column + 80, at_least))
    sources = Links(owner, vertex, neighbourhoods.count_up_to(vertex, owner))
    assert int(neighbourhoods.set_hubs_aside(sources, least).n_hubs.sum()) > 50
    counts = np.zeros((80, 80), dtype=int)
    for links in neighbourhoods.common(sources, least, np.inf):
        counts[device.fetch(links.owner), device.fetch(links.vertex)] += device.fetch(links.number)
    shared = np.tril(matrix.astype(int) @ matrix.T)
    assert np.array_equal(counts, np.where(shared >= at_least[:, None], shared, 0))


def answers_by_seed(matrix, k, theta, n_edges):
    """For each seed, every vertex of every biplex that large of which it is the last row."""
    found = {}
    for masks in np.argwhere(edge_table(matrix, k, theta) >= n_edges).tolist():
        top, bottom = ([i for i in range(10) if mask >> i & 1] for mask in masks)
        bottom = [len(matrix) + j for j in bottom]
        found.setdefault((top if len(top) <= len(bottom) else bottom)[-1], set()).update(
            top, bottom
        )
    return found


@pytest.mark.parametrize("k", [0, 1, 2])
def test_a_block_holds_every_answer_of_its_seed(gpu, k):
    gpu.tune(shortest_hub=0)
    rng, device, n_checked, n_pruned = np.random.default_rng(k), gpu.device, 0, 0
    for _ in range(12):
        matrix, theta = random_matrix(rng, k, largest=8), random_theta(rng, k)
        problem = Problem(k, theta)
        chunker, core, _ = peeled(device, matrix, problem.least_degree)
        graph = core.graph
        dense = graph.matrix(np.arange(graph.n_top), np.arange(graph.n_bottom))
        best = int(edge_table(dense, k, theta).max())
        if not best:
            continue
        n_edges = best - int(rng.integers(0, 3))
        expected, neighbourhoods = (
            answers_by_seed(dense, k, theta, max(n_edges, 1)),
            Neighbourhoods(chunker, graph),
        )
        plan = Plan(problem, device_shape_bounds(problem, core), n_edges)
        # Seeds of both sides that are cut together get the blocks that they get alone.
        together = BlockCutter(core, neighbourhoods, plan, k, device.cupy.arange(graph.n_vertices))
        members = {v for blocks in together.blocks() for part in blocks for v in device.fetch(part)}
        alone = set()
        for seed in range(graph.n_vertices):
            cutter = BlockCutter(core, neighbourhoods, plan, k, device.cupy.arange(seed, seed + 1))
            block = {v for blocks in cutter.blocks() for part in blocks for v in device.fetch(part)}
            assert block >= expected.get(seed, set())
            n_checked += seed in expected
            n_pruned += not block
            alone |= block
        assert members == alone
    assert n_checked > 5 and n_pruned > n_checked


def swept(gpu, matrix, problem, cutoff):
    """The stage, and its batches under a fixed incumbent."""
    signals = new_signals()
    stage = gpu.stage(problem, graph_of(matrix), signals)
    stage.reduce()
    signals[CUTOFF] = cutoff
    return stage, list(stage.batches())


def ranks_by_seed(batches):
    return [
        (int(reduced.core.original[seed]), int(rank))
        for reduced, tasks in batches
        for task in tasks
        for seed, rank in task.seeds_and_ranks
    ]


def test_seeds_and_ranks_do_not_depend_on_the_chunks(gpu):
    matrix, problem = skewed(np.random.default_rng(4), (60, 60)), Problem(1, (3, 3))
    gpu.cut_blocks()
    _, one = swept(gpu, matrix, problem, ranked(20, LAST_RANK))
    gpu.tune(chunk_rows=300, batch_rows=300)
    before = gpu.device.traffic.transfers
    _, many = swept(gpu, matrix, problem, ranked(20, LAST_RANK))
    assert len(one) == 1 and len(many) > 2
    assert gpu.device.traffic.transfers - before == 2 + len(many)  # with the tally and the warm-up
    assert sorted(ranks_by_seed(one)) == sorted(ranks_by_seed(many))
    assert len(set(dict(ranks_by_seed(many)).values())) == len(ranks_by_seed(many))
    gpu.tune(core_share=0.5)
    _, whole = swept(gpu, matrix, problem, ranked(20, LAST_RANK))
    assert set(ranks_by_seed(whole)) > set(ranks_by_seed(one))
    assert len(dict(ranks_by_seed(whole))) == len(ranks_by_seed(whole))
    sizes = [reduced.core.adjacency.n_edges for reduced, _ in whole]
    core = reduce_to_core(graph_of(matrix)._edges, problem.least_degree, new_signals())
    assert sizes[-1] == core.adjacency.n_edges and sum(sizes[:-1]) < sizes[-1] / 2


@pytest.mark.parametrize("chunk_rows", [300, 2**20])
def test_no_seed_is_lost_wherever_the_join_limit_falls(gpu, chunk_rows):
    matrix, problem = skewed(np.random.default_rng(4), (60, 60)), Problem(1, (3, 3))
    sent = []
    for join_limit in (10**9, 16, 8, 6, 4, 3, 2, 1, 0):
        gpu.cut_blocks(chunk_rows=chunk_rows, join_limit=join_limit)
        seeds = ranks_by_seed(swept(gpu, matrix, problem, ranked(20, LAST_RANK))[1])
        assert len(set(seeds)) == len(seeds)
        sent.append(set(seeds))
    assert all(seeds >= sent[0] for seeds in sent) and sent[-1] > sent[0]


def test_blocks_that_could_tie_are_sent_unless_the_warm_up_holds_the_tie(gpu):
    gpu.cut_blocks()
    matrix = np.kron(np.eye(3), np.ones((4, 5))) > 0
    sent = [
        len(ranks_by_seed(swept(gpu, matrix, Problem(1, (3, 3)), cutoff)[1]))
        for cutoff in (ranked(20, LAST_RANK), ranked(20, FIRST_RANK), ranked(21, LAST_RANK))
    ]
    assert sent == [3, 0, 0]
