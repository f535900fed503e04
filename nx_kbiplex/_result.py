"""What a search returns."""

# Annotations stay evaluated: as text, they would be looked up in the classes' public module.
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, NoReturn

from nx_kbiplex._html import biplex_html
from nx_kbiplex._pickling import PUBLIC_MODULE, split_version
from nx_kbiplex._submatrix import submatrix
from nx_kbiplex._wording import counted, in_order, in_units, natural_key

_PICKLE_VERSION = 2
_LABELLED = ("top", "bottom", "missing_edges")


class _ReadOnlyDict(dict[str, Any]):
    """Unlike a ``MappingProxyType``, this pickles, and ``json`` and pandas accept it."""

    def _refuse(self, *arguments: object, **keywords: object) -> NoReturn:
        raise TypeError("a Biplex's stats are read-only; copy them with dict(stats)")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


def frozen(value: Any) -> Any:
    """Stats as a `Biplex` holds them. Many biplexes can share one such copy."""
    if isinstance(value, Mapping):
        return _ReadOnlyDict({key: frozen(item) for key, item in value.items()})
    return tuple(map(frozen, value)) if isinstance(value, list) else value


def _thawed(value: Any) -> Any:
    if isinstance(value, _ReadOnlyDict):
        return {key: _thawed(item) for key, item in value.items()}
    return tuple(map(_thawed, value)) if type(value) is tuple else value


class Draft:
    """A `Biplex`'s memory. A list fills one in and then sets its class: Python's quickest way.

    It may leave the labelled fields unset. `_unread` then holds a function, and the argument from
    which that makes them.
    """

    __slots__ = (
        *_LABELLED,
        *("n_edges", "optimal", "upper_bound", "stats", "score", "_unread", "__weakref__"),
    )


@dataclass(frozen=True, repr=False)
class Biplex(Draft):
    """A k-biplex. ``top, bottom = result`` unpacks it, and an empty one is falsy.

    Attributes
    ----------
    top, bottom, nodes : frozenset
        The labels on each side, and their union.
    n_edges : int
        The number of edges between the two sides.
    missing_edges : frozenset of (top, bottom) pairs
        The pairs that are not edges.
    score : int
        What the objective counts: the edges, the nodes, or for "balanced" the nodes of one side.
    optimal : bool
        Whether the search proved that nothing better qualifies.
    upper_bound : int
        The highest score that an answer could have. It equals ``score`` when ``optimal``.
    stats : mapping
        How the search went. It is read-only, and takes no part in comparisons.
    """

    __module__ = PUBLIC_MODULE
    __slots__ = ()

    top: frozenset[Hashable]
    bottom: frozenset[Hashable]
    n_edges: int
    missing_edges: frozenset[tuple[Hashable, Hashable]]
    optimal: bool
    upper_bound: int
    stats: Mapping[str, Any] = field(compare=False)
    score: int = -1  # left out, it is n_edges

    def __post_init__(self) -> None:
        if type(self.stats) is not _ReadOnlyDict:
            object.__setattr__(self, "stats", frozen(self.stats))
        if self.score < 0:
            object.__setattr__(self, "score", self.n_edges)

    if not TYPE_CHECKING:  # a checker would take these to allow any attribute

        def __getattr__(self, name):
            """Python calls this only for a field that is unset, or a name that is wrong."""
            if name in _LABELLED and (unread := getattr(self, "_unread", None)):
                read, record = unread
                for each, value in zip((*_LABELLED, "_unread"), (*read(record), None), strict=True):
                    object.__setattr__(self, each, value)
            return object.__getattribute__(self, name)

        @property
        def __dict__(self):
            return {item.name: getattr(self, item.name) for item in fields(self)}

    @property
    def nodes(self) -> frozenset[Hashable]:
        return self.top | self.bottom

    def submatrix(self, table: Any) -> Any:
        """The biplex's rows and columns of the table that it came from, in the table's order.

        Parameters
        ----------
        table : pandas.DataFrame, NumPy array, or SciPy sparse array or matrix
            A frame is matched by its labels, and the others by position.

        Returns
        -------
        The same type as `table`, with its own cells.

        Raises
        ------
        ValueError
            If `table` lacks one of the rows or columns.
        """
        return submatrix(table, self.top, self.bottom, self.stats.get("numbered_from", 0))

    def __iter__(self) -> Iterator[frozenset[Hashable]]:
        return iter((self.top, self.bottom))

    def __bool__(self) -> bool:
        return self.n_edges > 0

    def __repr__(self) -> str:
        if self:
            shape = f"{len(self.top)}x{len(self.bottom)}"
        else:
            shape = "none qualifies" if self.optimal else "nothing found so far"
        bound = "" if self.optimal else f", upper_bound={self.upper_bound}"
        score = "" if self.score == self.n_edges else f", score={self.score}"
        return f"Biplex({shape}, n_edges={self.n_edges}{score}, optimal={self.optimal}{bound})"

    def _repr_html_(self) -> str:
        heading = size_of(self), proof_of(self)
        return biplex_html(*heading, list(map(in_order, self)), missing_in_order(self))

    def __getstate__(self) -> dict[str, Any]:
        state = {item.name: _thawed(getattr(self, item.name)) for item in fields(self)}
        return {"version": _PICKLE_VERSION, **state}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A field that an older pickle lacks takes its default.
        type(self).__init__(self, **split_version(state, _PICKLE_VERSION)[1])


del Biplex.score  # `__init__` has the default, which would hide the slot


def nothing_yet(upper_bound: int, **stats: Any) -> Biplex:
    """The empty, unproved result of a call that stopped before it searched."""
    empty: frozenset[Any] = frozenset()
    return Biplex(empty, empty, 0, empty, optimal=False, upper_bound=upper_bound, stats=stats)


def missing_in_order(biplex: Biplex) -> list[tuple[Hashable, Hashable]]:
    return sorted(biplex.missing_edges, key=lambda pair: tuple(map(natural_key, pair)))


def size_of(biplex: Biplex) -> str:
    if not biplex:
        return "No biplex qualifies" if biplex.optimal else "Nothing found so far"
    return size_in_words(
        len(biplex.top), len(biplex.bottom), biplex.n_edges, len(biplex.missing_edges)
    )


def size_in_words(n_top: int, n_bottom: int, n_edges: int, n_missing: int) -> str:
    return f"{n_top:,} x {n_bottom:,} nodes, {counted(n_edges, 'edge')}, {n_missing:,} missing"


def proof_of(biplex: Biplex) -> str:
    objective = biplex.stats.get("objective", "edges")
    score, bound = (in_units(n, objective) for n in (biplex.score, biplex.upper_bound))
    if not biplex:
        unproved = f"a biplex of up to {bound} may still exist"
        return "proved by a complete search" if biplex.optimal else unproved
    if biplex.stats.get("listed"):
        return "maximal"
    proof = "proved optimal" if biplex.optimal else f"not proved optimal; upper bound {bound}"
    return proof if objective == "edges" else f"{score}, {proof}"


class SearchInterrupted(KeyboardInterrupt):
    """Ctrl-C stopped a search.

    Attributes
    ----------
    best : Biplex or list of Biplex
        What the interrupted call would have returned at a time limit.
    """

    __module__ = PUBLIC_MODULE

    def __init__(self, best: Biplex | list[Biplex]) -> None:
        super().__init__(best)
        self.best = best
