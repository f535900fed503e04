"""Check a caller's arguments, and turn them into `Options`."""

from __future__ import annotations

import math
import reprlib
import sys
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, get_args, get_type_hints

import networkx as nx
import numpy as np

from _nx_kbiplex.config import thread_count
from nx_kbiplex._options import Options
from nx_kbiplex._wording import SIDE_NAMES
from nx_kbiplex.solver.adjacency import MAX_VERTICES
from nx_kbiplex.solver.problem import Share

_FOREVER = 1e9  # seconds; far longer limits would overflow a thread's wait
_CHOICES = {
    name: get_args(get_type_hints(Options)[name]) for name in ("method", "device", "objective")
}


def make_options(
    *,
    started: float,
    k: object,
    theta: object,
    max_size: object,
    method: object,
    device: object,
    n_jobs: object,
    client: object,
    time_limit: object,
    progress: object,
    count: object = 1,
    disjoint: object = False,
    objective: object = "edges",
) -> Options:
    """Validate everything that does not depend on the graph."""
    misses, shares = _k(k)
    smallest = _theta(theta, misses)
    largest = None if max_size is None else _max_size(max_size, smallest)
    goal = _choice("objective", objective)
    if goal == "balanced":
        smallest, largest = _square_sizes(smallest, largest)
    # No side can reach MAX_VERTICES, so capping there changes no answer and fits machine integers.
    top_k, bottom_k = (min(each, MAX_VERTICES // 2) for each in misses)
    options = Options(
        k=top_k if top_k == bottom_k else (top_k, bottom_k),
        theta=_capped(smallest),
        max_size=None if largest is None else _capped(largest),
        count=min(_whole_number("count", count, minimum=1), MAX_VERTICES),
        disjoint=_disjoint(disjoint),
        method=_choice("method", method),
        device=_choice("device", device),
        n_jobs=_n_jobs(n_jobs),
        client=_client(client),
        deadline=_deadline(time_limit, started),
        progress=_flag("progress", progress),
        objective=goal,
        shares=shares,
    )
    if any(shares):
        require_default_method(options, "a share for k")
    if any(shares) and options.count > 1 and not options.disjoint:
        raise nx.NetworkXError(
            "with a share for k, several answers must not overlap, since part of such a block "
            "need not be one; add disjoint, or give k as a whole number"
        )
    if top_k != bottom_k:
        require_default_method(options, "a k for each side")
    if goal != "edges":
        require_default_method(options, f"objective={goal!r}")
    if goal == "balanced" and options.count > 1 and not options.disjoint:
        raise nx.NetworkXError(
            "with objective='balanced', several answers must not overlap, since any square part "
            "of a biplex would be one; add disjoint, or choose another objective"
        )
    if largest is not None:
        require_default_method(options, "max_size")
    if options.method == "heuristic" and client is not None:
        raise nx.NetworkXError(
            "method='heuristic' does not run on a cluster; leave out client, or use method='auto'"
        )
    return options


def require_default_method(options: Options, feature: str) -> None:
    """Refuse a feature that only the default search has, instead of switching method."""
    if options.method != "auto":
        raise nx.NetworkXError(
            f"method={options.method!r} does not support {feature}; use method='auto'"
        )


def require_listable(options: Options, feature: str) -> None:
    """Refuse what a list of every biplex cannot do."""
    require_default_method(options, feature)
    if any(options.shares):
        raise nx.NetworkXError(
            f"{feature} does not take a share for k, since part of such a block need not be one; "
            "give k as a whole number"
        )
    if options.client is not None:
        raise nx.NetworkXError(f"{feature} does not run on a cluster; leave out client")


def require_named_sides(options: Options) -> None:
    """Refuse what differs by side, for a graph that does not say which side is the top."""
    differs = {
        "k": isinstance(options.k, tuple) or len(set(options.shares)) > 1,
        "theta": len(set(options.theta)) > 1,
        "max_size": len(set(options.max_size or ())) > 1,
        "disjoint": len(options.disjoint_sides) == 1,
    }
    for name in filter(differs.get, differs):
        raise nx.AmbiguousSolution(
            f"{name} differs between the sides, but nothing says which side is the top; "
            "give top_nodes with the NetworkX graph, or set the 'bipartite' attribute to 0 on "
            "the top nodes and 1 on the others, or give each side its own column in a file"
        )


def _invalid(name: str, expected: str, value: object) -> nx.NetworkXError:
    return nx.NetworkXError(f"{name} must be {expected}, not {reprlib.repr(value)}")


def _whole_number(name: str, value: object, minimum: int | None = None) -> int:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise _invalid(name, "an integer", value)
    if minimum is not None and int(value) < minimum:
        raise _invalid(name, f"at least {minimum}", int(value))
    return int(value)


def _per_side(name: str, value: Any, single: str = "an integer") -> tuple[Any, Any]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, Integral):
        return value, value
    if not isinstance(value, Sequence) or isinstance(value, str | bytes) or len(value) != 2:
        raise _invalid(name, f"{single} or a (top, bottom) pair of those", value)
    return value[0], value[1]


def _k(k: Any) -> tuple[tuple[int, int], tuple[Share, Share]]:
    """Each side's whole number and its share, of which one is 0."""
    if isinstance(k, np.ndarray):  # its own scalars know how many digits they were typed with
        k = tuple(k) if k.ndim else k[()]
    sides = (k, k) if _is_share(k) else _per_side("k", k, "an integer, a share such as 0.1,")
    top, bottom = (
        (0, _share(each)) if _is_share(each) else (_whole_number("k", each, minimum=0), 0)
        for each in sides
    )
    return (top[0], bottom[0]), (top[1], bottom[1])


def _is_share(k: object) -> bool:
    return isinstance(k, Real | Decimal) and not isinstance(k, Integral)


def _share(k: Any) -> Share:
    """The decimal that was typed, and not the binary number nearest to it."""
    share = Fraction(str(k)) if math.isfinite(k) else None
    if share is None or not 0 <= 2 * share < 1:
        shown = float(k) if isinstance(k, Fraction) else k
        is_whole = share is not None and share > 0 and share.denominator == 1
        advice = f"; for a number of nodes, write the integer {share}" if is_whole else ""
        raise nx.NetworkXError(
            f"as a share, k must be at least 0 and under 0.5, not {shown}: a block whose nodes "
            f"miss half of the other side can fall into disconnected pieces{advice}"
        )
    return _largest_below(share, MAX_VERTICES) or 0


def _largest_below(share: Fraction, most: int) -> Fraction:
    """The largest fraction up to it whose denominator is at most ``most``.

    The two round down alike for every size up to ``most``.
    """
    near = share.limit_denominator(most)
    if near <= share:
        return near
    # The next lower one is the p/q with near.numerator * q - near.denominator * p = 1.
    q = most - (most - pow(near.numerator, -1, near.denominator)) % near.denominator
    return Fraction((near.numerator * q - 1) // near.denominator, q)


def smallest_theta(k: tuple[int, int]) -> tuple[int, int]:
    """With these sizes, any two nodes of one side share a neighbour on the other."""
    return 2 * k[1] + 1, 2 * k[0] + 1


def _theta(theta: object, k: tuple[int, int]) -> tuple[int, int]:
    allowed = smallest_theta(k)
    if theta is None:
        return allowed
    top, bottom = (_whole_number("theta", size) for size in _per_side("theta", theta))
    if top >= allowed[0] and bottom >= allowed[1]:
        return top, bottom
    if k[0] == k[1]:
        rule = f"2k+1 = {allowed[0]} for k={k[0]}, not {min(top, bottom)}"
    else:
        rule = f"{allowed} for k={k}, not {top, bottom} (2k+1, with the other side's k)"
    reason = (
        "with fewer nodes on a side, a k-biplex can fall into disconnected pieces; "
        "raise theta or lower k"
        if any(k)
        else "a biclique needs a node on each side"
    )
    raise nx.NetworkXError(f"theta must be at least {rule}: {reason}")


def _max_size(max_size: object, theta: tuple[int, int]) -> tuple[int, int]:
    limits = []
    sizes = _per_side("max_size", max_size)
    for side, size, least in zip(SIDE_NAMES, sizes, theta, strict=True):
        limit = max(least, MAX_VERTICES) if size is None else _whole_number("max_size", size)
        if limit < least:
            raise nx.NetworkXError(
                f"max_size ({limit}) is below theta ({least}) on the {side} side, so nothing "
                "could qualify; raise max_size or lower theta"
            )
        limits.append(limit)
    return limits[0], limits[1]


def _square_sizes(
    theta: tuple[int, int], max_size: tuple[int, int] | None
) -> tuple[tuple[int, int], tuple[int, int] | None]:
    """A square must keep to the limits of both sides."""
    least = max(theta)
    if max_size is None:
        return (least, least), None
    most = min(max_size)
    if most < least:
        raise nx.NetworkXError(
            f"objective='balanced' gives both sides one size, but max_size ({most}) on one side "
            f"is below theta ({least}) on the other; raise max_size or lower theta"
        )
    return (least, least), (most, most)


def _capped(sizes: tuple[int, int]) -> tuple[int, int]:
    return min(sizes[0], MAX_VERTICES), min(sizes[1], MAX_VERTICES)


def _disjoint(value: object) -> Any:
    if isinstance(value, str) and value in SIDE_NAMES:
        return value
    return _flag("disjoint", value, "True or False, or the side 'top' or 'bottom'")


def _flag(name: str, value: object, expected: str = "True or False") -> bool:
    if not isinstance(value, Integral | np.bool_) or value not in (False, True):
        raise _invalid(name, expected, value)
    return bool(value)


def _choice(name: str, value: object) -> Any:
    if not isinstance(value, str) or value not in _CHOICES[name]:
        *others, last = map(repr, _CHOICES[name])
        raise _invalid(name, f"{', '.join(others)} or {last}", value)
    return value


def _n_jobs(n_jobs: object) -> int:
    try:
        return thread_count(n_jobs)
    except ValueError as error:
        raise nx.NetworkXError(str(error)) from None


def _client(client: Any) -> Any:
    if client is None:
        return None
    distributed = sys.modules.get("distributed")  # whoever holds a client has imported it
    if distributed is None or not isinstance(client, distributed.Client):
        raise _invalid("client", "a dask.distributed.Client, such as Client(address)", client)
    if client.status in ("closing", "closed"):
        raise nx.NetworkXError("client is closed; connect a new dask.distributed.Client")
    if client.asynchronous:
        raise nx.NetworkXError("client is asynchronous; make it with asynchronous=False")
    return client


def _deadline(time_limit: Any, started: float) -> float | None:
    if time_limit is None:
        return None
    is_number = isinstance(time_limit, Real) and not isinstance(time_limit, bool)
    if not (is_number and time_limit >= 0):  # written so that NaN fails
        raise _invalid("time_limit", "a number of seconds, 0 or more, or None", time_limit)
    return None if time_limit >= _FOREVER else started + float(time_limit)
