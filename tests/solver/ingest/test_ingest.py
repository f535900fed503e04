"""The compiled steps of reading, against dictionaries and sets."""

import numpy as np
import pytest

from nx_kbiplex._inputs.large.numbering import text_batch
from nx_kbiplex.solver.adjacency import build_adjacency
from nx_kbiplex.solver.ingest import id_table
from nx_kbiplex.solver.ingest.id_table import MISSING, UNKNOWN, IdTable
from nx_kbiplex.solver.ingest.peeling import keep_core
from nx_kbiplex.solver.signals import new_signals
from tests.support.exhaustive import core_by_definition


def spans_of(ids):
    ends = np.cumsum([len(each) for each in ids])
    return text_batch(b"".join(ids), ends - [len(each) for each in ids], ends).spans


def test_ids_are_numbered_by_first_appearance_as_the_table_grows():
    rng = np.random.default_rng(0)
    # Zero bytes and shared beginnings tell ids apart by their lengths alone.
    pool = [bytes(rng.choice([0, 97], rng.integers(0, 27)).tolist()) for _ in range(3000)]
    table, numbers = IdTable(one_word_each=False), {}
    for size in (1, 5, 700, 9000):
        ids = [pool[i] for i in rng.integers(len(pool), size=size)]
        codes = np.where(rng.random(size) < 0.1, MISSING, UNKNOWN).astype(np.int32)
        is_missing = codes == MISSING
        table.find(spans_of(ids), codes)
        assert codes[~is_missing].tolist() == [
            numbers.get(each, UNKNOWN) for each, gap in zip(ids, is_missing, strict=True) if not gap
        ]
        table.add(spans_of(ids), codes)
        assert codes.tolist() == [
            MISSING if gap else numbers.setdefault(each, len(numbers))
            for each, gap in zip(ids, is_missing, strict=True)
        ]
    assert table.n_ids == len(numbers) > 1000


@pytest.mark.parametrize("one_word_each", [True, False])
def test_ids_whose_hashes_agree_stay_apart(one_word_each):
    words = np.random.default_rng(0).integers(-(2**63), 2**63, 300_000)
    bounds = 8 * np.arange(len(words) + 1)
    table, codes = IdTable(one_word_each=one_word_each), np.full(len(words), UNKNOWN, np.int32)
    table.add(id_table.Spans(words, bounds[:-1], bounds[1:]), codes)
    tags = table._tables.slots[table._tables.slots != 0] >> 32
    assert len(np.unique(tags)) < len(tags)
    assert (codes == np.arange(len(words))).all() and (table.store == words).all()


def test_the_core_is_the_one_of_the_definition():
    rng, n_cut = np.random.default_rng(0), 0
    for _ in range(200):
        matrix, degrees = (
            rng.random((9, 12)) < rng.uniform(0.2, 0.6),
            rng.integers(0, 5, 2).tolist(),
        )
        graph = build_adjacency(*np.nonzero(matrix), *matrix.shape)
        core, is_kept = keep_core(graph, tuple(degrees), new_signals())
        rows, columns = core_by_definition(matrix, degrees)
        assert is_kept.tolist() == [*rows, *columns]
        expected = build_adjacency(*np.nonzero(matrix[rows][:, columns]), rows.sum(), columns.sum())
        assert all(map(np.array_equal, core, expected))
        n_cut += 0 < core.n_edges < matrix.sum()
    assert n_cut > 50
