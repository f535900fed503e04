"""The compiled steps of reading, against dictionaries and sets."""

import numpy as np
import pytest

from nx_kbiplex._inputs.large.numbering import text_batch
from nx_kbiplex._labels import PackedText
from nx_kbiplex.solver.adjacency import build_adjacency
from nx_kbiplex.solver.ingest import id_table
from nx_kbiplex.solver.ingest.id_table import NumberTable, TextTable
from nx_kbiplex.solver.ingest.key_table import MISSING, UNKNOWN, KeyTable
from nx_kbiplex.solver.ingest.peeling import keep_core, keep_rows_within, numbering_of
from nx_kbiplex.solver.signals import new_signals
from tests.support.exhaustive import core_by_definition


def spans_of(ids):
    ends = np.cumsum([len(each) for each in ids])
    return text_batch(b"".join(ids), ends - [len(each) for each in ids], ends).ids


def check_numbering(table, pool, as_batch, sizes):
    """Returns the code of each id, in order of first appearance."""
    rng, found = np.random.default_rng(0), {}
    for size in sizes:
        ids = [pool[i] for i in rng.integers(len(pool), size=size)]
        codes = np.where(rng.random(size) < 0.1, MISSING, UNKNOWN).astype(np.int32)
        rows = np.flatnonzero(codes == UNKNOWN)
        table.find(as_batch(ids), codes)
        assert codes[rows].tolist() == [found.get(ids[row], UNKNOWN) for row in rows]
        table.add(as_batch(ids), codes)
        assert codes[rows].tolist() == [found.setdefault(ids[row], codes[row]) for row in rows]
        assert (np.delete(codes, rows) == MISSING).all()
    assert sorted(found.values()) == list(range(len(table))) and 2 * len(table) > len(pool)
    return found


def test_texts_are_numbered_by_first_appearance_as_the_table_grows():
    rng, table = np.random.default_rng(0), TextTable()
    # Zero bytes and shared beginnings tell ids apart by their lengths alone.
    pool = {bytes(rng.choice([0, 97], rng.integers(0, 27)).tolist()) for _ in range(3000)}
    codes = check_numbering(table, sorted(pool), spans_of, (1, 5, 700, 9000))
    assert list(codes.values()) == list(range(len(table)))
    assert [each.encode() for each in PackedText(table.store, table.ends)] == list(codes)


def test_integers_are_numbered_by_first_appearance_as_the_table_grows():
    rng, table = np.random.default_rng(0), NumberTable()
    pool = [*rng.integers(-(2**63), 2**63, 2000).tolist(), -(2**63), 2**63 - 1]
    pool += [i << shift for i in range(-300, 300) for shift in (0, 32)]
    codes = check_numbering(table, pool, np.array, (1, 5, 700, 9000))
    assert list(codes.values()) == list(range(len(table))) and table.ids.tolist() == list(codes)


def test_keys_that_share_half_of_their_bits_stay_apart():
    keys = np.random.default_rng(0).integers(-(2**63), 2**63, 300_000)
    table, codes = KeyTable(), np.full(len(keys), UNKNOWN, np.int32)
    assert (table.add(keys, codes) == np.arange(len(keys))).all()
    high, _, code = table._slots.reshape(-1, 3).T
    assert len(np.unique(high[code > 0])) < len(keys) and (codes == np.arange(len(keys))).all()


def test_texts_whose_hashes_agree_stay_apart(monkeypatch):
    hashes, salts = id_table._hashes, set()

    def weak_hashes(ids, rows, salt):
        salts.add(salt)
        return hashes(ids, rows, salt) % 4**salt

    monkeypatch.setattr(id_table, "_hashes", weak_hashes)
    table, pool = TextTable(), [b"id%d" % i for i in range(500)]
    codes = check_numbering(table, pool, spans_of, (3, 200, 2000))
    stored = PackedText(table.store, table.ends)
    assert all(stored[code].encode() == each for each, code in codes.items()) and len(salts) > 4


@pytest.mark.parametrize("n_ids", [5, 31, 32, 33, 64, 1000])
def test_rows_are_kept_and_renumbered(n_ids):
    rng = np.random.default_rng(n_ids)
    are_kept = rng.random((2, n_ids)) < 0.7
    rows = rng.integers(-1, n_ids, (2, 500), dtype=np.int32)
    top, bottom = ({old: new for new, old in enumerate(np.flatnonzero(m))} for m in are_kept)
    expected = [[top[u], bottom[v]] for u, v in rows.T if u in top and v in bottom]
    n_kept = keep_rows_within([*map(numbering_of, are_kept)], [*rows])
    assert rows.T[:n_kept].tolist() == expected and expected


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
