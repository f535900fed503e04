"""The rules that a search may apply. Switching any off costs time, and never changes a score."""

from __future__ import annotations

from enum import IntEnum, auto

ALL_RULES = -1


class Rule(IntEnum):
    """One bit each, so a set of rules is an integer. Numba cannot compute with an `IntFlag`."""

    @staticmethod
    def _generate_next_value_(name: str, start: int, count: int, last_values: list[int]) -> int:
        return 1 << count

    # Loading a block
    CORE_MATRIX = auto()
    SEED_SCREEN = auto()
    # Branching on rows
    SHAPE_RANGES = auto()
    SHAPES_APART = auto()
    TWIN_ROWS = auto()
    FREE_VERTICES = auto()
    JOINING_ROWS = auto()
    # Reducing a node
    REQUIRED_COLUMNS = auto()
    COLUMN_DEGREE = auto()
    CERTAIN_BUDGET = auto()
    EDGE_NEED = auto()
    BUDGET_BOUND = auto()
    COSTLY_LAYERS = auto()
    LOOK_AHEAD = auto()
    ROW_COUNT = auto()
    FORCED_MISSES = auto()
    DELETION_BOUND = auto()
    # Packing columns
    GREEDY_PACKING = auto()
    WEIGHTED_PACKING = auto()
    DOMINANCE = auto()
    # Nearly complete tables
    GAP_SEARCH = auto()
    FOREST = auto()
    COMPONENTS = auto()
    # Listing bicliques
    FULL_COLUMNS = auto()
    # Bounds from outside the search
    PROBES = auto()
    SPECTRAL_BOUND = auto()
    LISTING = auto()
    # The paper's search, whose rules stay last
    REDUCTION_1 = auto()
    REDUCTION_2 = auto()
    REDUCTION_3 = auto()
    REDUCTION_4 = auto()
    IMPROVED_BRANCHING = auto()
    DEGREE_CAPS = auto()
    VERTEX_BOUND = auto()
    SET_BOUND = auto()
