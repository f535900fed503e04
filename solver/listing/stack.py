"""What both searches do between two nodes: backtrack, load a block, write a record, or pause."""

from __future__ import annotations

from nx_kbiplex.solver import signals, tuning
from nx_kbiplex.solver.listing.arena import END, NEXT, NO_NODE, PARENT, STEP_WORDS, STOP
from nx_kbiplex.solver.listing.context import (
    AT,
    BRANCH,
    DONE,
    EFFORT,
    EMPTY,
    N_RECORDS,
    NEEDS_ROOM,
    NEXT_STEP,
    PAUSED,
    RECORD_WORDS,
    WANTED,
    Context,
    Tables,
)
from nx_kbiplex.solver.listing.loading import load_block
from nx_kbiplex.solver.listing.records import LENGTH, N_MISSING, RECORD_HEADER, SIZES
from nx_kbiplex.solver.lowlevel.jit import inlined, kernel
from nx_kbiplex.solver.lowlevel.native import Words, read_shared


@inlined
def next_action(context: Context, packs_columns: bool) -> int:
    progress, arena, limit = context.tables.progress, context.arena, context.question.work_limit
    status = EMPTY
    while status == EMPTY:
        at, effort = progress[AT], progress[EFFORT]
        if (
            progress[RECORD_WORDS] >= tuning.BATCH_WORDS
            or effort > tuning.LISTING_TURN * limit
            or (effort > limit and read_shared(context.signals, signals.WORK_REQUEST))
            or read_shared(context.signals, signals.STOP)
        ):
            status = PAUSED
        elif at == NO_NODE and progress[NEXT_STEP] == context.n_steps:
            status = DONE
        elif at == NO_NODE:
            status = load_block(context, packs_columns)
            progress[NEXT_STEP] += status != NEEDS_ROOM
        elif arena[at + NEXT] >= arena[at + STOP]:
            progress[AT] = arena[at + PARENT]
        else:
            progress[WANTED] = arena[at + END] + arena[STEP_WORDS]
            status = NEEDS_ROOM if progress[WANTED] > context.arena_words else BRANCH
    return status


@inlined
def start_record(tables: Tables, side: int, n_rows: int, n_columns: int, n_missing: int) -> None:
    start = tables.progress[RECORD_WORDS]
    tables.starts[tables.progress[N_RECORDS]] = start
    tables.records[start + LENGTH], tables.records[start + N_MISSING] = RECORD_HEADER, n_missing
    tables.records[start + SIZES + side] = n_rows
    tables.records[start + SIZES + 1 - side] = n_columns
    tables.progress[N_RECORDS] += 1
    tables.progress[RECORD_WORDS] += RECORD_HEADER


@kernel
def extend_record(tables: Tables, vertices: Words, size: int) -> None:
    end = tables.progress[RECORD_WORDS]
    for i in range(size):
        tables.records[end + i] = vertices[i]
    tables.records[tables.starts[tables.progress[N_RECORDS] - 1] + LENGTH] += size
    tables.progress[RECORD_WORDS] += size
