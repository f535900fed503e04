"""Listed records as `Biplex` objects, which are checked and labelled when they are first read."""

from __future__ import annotations

import struct
from collections.abc import Hashable, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import chain, islice, pairwise, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nx_kbiplex._graph import BipartiteGraph
from nx_kbiplex._labels import LabelCache
from nx_kbiplex._options import Options
from nx_kbiplex._result import Biplex, Draft, frozen
from nx_kbiplex._search.compiling import SMALL_GRAPH
from nx_kbiplex.solver.adjacency import Vertices
from nx_kbiplex.solver.listing.records import RECORD_HEADER, Records
from nx_kbiplex.solver.listing.unpacking import Unpacker, unpack_records
from nx_kbiplex.solver.lowlevel.compilation import Compilation, Trial
from nx_kbiplex.solver.lowlevel.instances import InstanceMaker, can_make_instances
from nx_kbiplex.solver.lowlevel.jit import is_ready
from nx_kbiplex.solver.lowlevel.native import Words
from nx_kbiplex.solver.signals import new_signals

Labelled = tuple[frozenset[Hashable], frozenset[Hashable], frozenset[Any]]  # with the missing edges

_HEADER = struct.Struct(f"{RECORD_HEADER}i")
_NO_PAIRS: frozenset[Any] = frozenset()


def required_vertices(graph: BipartiteGraph, options: Options) -> Vertices:
    top, bottom = options.containing
    return np.array(sorted({*top, *(graph.n_top + j for j in bottom)}), dtype=np.int32)


class Reader:
    """Reads one call's answers. Its unread biplexes keep it, and so the graph, alive."""

    def __init__(self, graph: BipartiteGraph, options: Options, stats: Mapping[str, Any]) -> None:
        self._graph, self._options = graph, options
        if graph._numbered_from:  # for Biplex.submatrix
            stats = {**stats, "numbered_from": graph._numbered_from}
        self.stats = frozen(stats)
        self._may_run_uncompiled = graph.n_edges <= SMALL_GRAPH

    @cached_property
    def labels(self) -> LabelCache:
        return LabelCache(*self._graph._labels)

    @cached_property
    def _unpacker(self) -> Unpacker:
        graph, options = self._graph, self._options
        return Unpacker(
            options.problem(), graph._host_adjacency(), required_vertices(graph, options)
        )

    def unpack(self, records: Records) -> Words:
        """As `Unpacker.unpack` gives them."""
        n_top, n_bottom, n_missing = records.sizes.sum(axis=1).tolist()
        return self._unpack(records.words, n_top + n_bottom, n_missing)

    def biplexes(self, batch: Records) -> Iterator[Biplex]:
        """If the first of a part is read at once, the others are read together, which is faster."""
        data, read, stats = batch.words.tobytes(), self.read, self.stats
        cuts, sizes = batch.starts * batch.words.itemsize, batch.n_edges

        def left_unread(first: int, stop: int) -> Iterator[Any]:
            start, *ends = cuts[first : stop + 1].tolist()
            for end, n_edges in zip(ends, sizes[first:stop].tolist(), strict=True):
                biplex: Any = Draft()
                biplex.n_edges = biplex.score = biplex.upper_bound = n_edges
                biplex.optimal, biplex.stats, biplex._unread = True, stats, (read, data[start:end])
                biplex.__class__, start = Biplex, end
                yield biplex

        def runs() -> Iterator[Iterable[Biplex]]:
            for first, stop in batch.part_bounds():
                (biplex,) = left_unread(first, first + 1)
                yield [biplex]
                if biplex._unread:
                    yield left_unread(first + 1, stop)
                else:
                    yield self._read_together(batch.part(first + 1, stop))

        return chain.from_iterable(runs())

    def _read_together(self, records: Records) -> Iterator[Biplex]:
        vertices, labels = self.unpack(records), self.labels
        sizes, n_missing = records.sizes[:2].T.ravel(), records.sizes[2]
        objects = labels.objects_with(vertices)
        make = self._maker.make if labels.are_plain and can_make_instances() else self._make_slowly
        biplexes = make(records.n_edges, objects, vertices, sizes)
        if not n_missing.any():
            return biplexes
        ends = labels.take(vertices[sizes.sum() :])
        pairs = zip(ends[::2], ends[1::2], strict=True)
        missing = map(frozenset, map(islice, repeat(pairs), n_missing.tolist()))
        return _with_missing_edges(biplexes, missing)

    @cached_property
    def _maker(self) -> InstanceMaker:
        shared = {"missing_edges": _NO_PAIRS, "optimal": True, "stats": self.stats}
        return InstanceMaker(Biplex, ("top", "bottom"), ("n_edges", "score", "upper_bound"), shared)

    def _make_slowly(
        self, all_n_edges: Words, objects: NDArray[np.object_], vertices: Words, sizes: Words
    ) -> Iterator[Biplex]:
        """What `_maker` makes, for any labels and without the compiler."""
        labels, stats = objects.take(vertices).tolist(), self.stats
        sides = (frozenset(labels[a:b]) for a, b in pairwise([0, *sizes.cumsum().tolist()]))
        for n_edges, top, bottom in zip(all_n_edges.tolist(), sides, sides, strict=True):
            biplex: Any = Draft()
            biplex.top, biplex.bottom = top, bottom
            biplex.n_edges = biplex.score = biplex.upper_bound = n_edges
            biplex.missing_edges, biplex.optimal, biplex.stats = _NO_PAIRS, True, stats
            biplex.__class__ = Biplex
            yield biplex

    def read(self, record: bytes) -> Labelled:
        _, n_top, n_bottom, n_missing = _HEADER.unpack_from(record)
        words, end = np.frombuffer(bytearray(record), np.int32), n_top + n_bottom
        labels = self.labels.take(self._unpack(words, end, n_missing))
        pairs = zip(labels[end::2], labels[end + 1 :: 2], strict=True) if n_missing else _NO_PAIRS
        return frozenset(labels[:n_top]), frozenset(labels[n_top:end]), frozenset(pairs)

    def _unpack(self, words: Vertices, n_nodes: int, n_missing: int) -> Words:
        if self._may_run_uncompiled and not is_ready(unpack_records):
            with Compilation(new_signals()) as compilation:
                compilation.trial = Trial(is_wanted=True)
                return self._unpacker.unpack(words, n_nodes, n_missing)
        return self._unpacker.unpack(words, n_nodes, n_missing)


def _with_missing_edges(biplexes: Iterator[Biplex], missing: Iterator[Any]) -> Iterator[Biplex]:
    set_missing = vars(Draft)["missing_edges"].__set__
    for biplex in biplexes:
        set_missing(biplex, next(missing))
        yield biplex
