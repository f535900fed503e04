"""Every number that trades one cost against another. None can change the score of a proved answer.

*Effort* is counted in words read, at very roughly a nanosecond each, so it is the same on every
run. *Seconds* are summed over a search's threads. Kernels take these as constants when they are
compiled, so a test can patch only those that Python reads. The GPU's are in `gpu.device.Tuning`.
"""

# The defaults of `Problem`

# A block that needs more 64-bit words (64 MiB) is split before it is packed.
BLOCK_WORDS = 2**23
# The effort after which a block waits for a better incumbent, and before which a worker shares
# nothing. It is long enough to repay a trip through Python.
WORK_LIMIT = 2_000_000
# With fewer rows to choose, branching settles a block sooner than the gap search does.
DEEP_SEARCH = 12
# Most sweeps end within these seconds, and would only lose by giving turns away.
SHORT_SECONDS = 0.2

# Reducing the graph, and loading blocks

# Edges that are renumbered together, so that their cache misses overlap.
RENUMBER_BATCH = 256
# In a core beyond the cache, so many entries are sorted together instead.
SORTED_AT_ONCE = 2**14
# From this many entries in a core's lists, a second thread repays its start.
SHARED_RENUMBERING = 2**18
# Seeds are bounded this many at a time, which stay in the cache.
BOUNDED_SEEDS = 2**15
# Below this share of the cells, adjacency lists cut a block sooner than the core's matrix does.
LEAST_DENSITY = 0.04
# A binary search costs about as much as scanning this many neighbours.
SEARCH_COST = 16
# A shorter list is read, since checking each find against it would cost more.
SHORTEST_HUB = 64
# In a core of more vertices a table by vertex misses the cache, so it is fetched these steps early.
CACHED_VERTICES, STEPS_AHEAD = 2**20, 24
# A stack that outgrows the arena is handed back, so a block needs room for only so many nodes.
LEAST_DEPTH = 40
# The arena holds a block this many times over, which leaves room to repack it.
ARENA_BLOCKS = 4

# What steps cost, in effort

# Taking up a seed, or a node of a packing.
STEP_EFFORT = 20
# A round of the rules on one node, apart from reading its matrix; and more for each layer.
NODE_EFFORT, LAYER_EFFORT = 200, 50
# The NumPy calls of a round of peeling a table, and sorting one of its lines.
PEEL_EFFORT, SORT_EFFORT = 100_000, 30
# In the gap search: a line or a gap in one pass, and in the forest; a shape; a word of a state.
GAP_EFFORT, FOREST_EFFORT, SHAPE_EFFORT, STATE_EFFORT = 7, 40, 60, 10

# The default search

# A matrix of fewer words for each lane, both ways round, gains nothing from repacking.
SMALL_MATRIX = 12
# Repacking must shrink a matrix this many times; more if the next round may shrink it again.
REPACK_GAIN, EARLY_REPACK_GAIN = 2, 4
# Shapes that need fewer columns for each miss are searched apart, so that misses can be counted.
COLUMNS_PER_MISS = 8
# In choosing a pivot, a column of reach counts as much as this many neighbours in one layer.
REACH_WEIGHT = 6
# Subgradient steps at a packing's root, and at later nodes, which inherit good weights.
ROOT_STEPS, NODE_STEPS = 30, 8
# The shortest lists beyond the k + 1 that must be read, which turn most joining rows away.
EXTRA_SORTED = 3
# Growing a biplex to a maximal one fills a list early, but in Python, so a task sends only a few.
GROWN_IN_A_DIVE, GROWN_IN_A_SWEEP = 8, 1

# Listing

# The words of a batch of records. Each batch waits once for the reader's GIL.
BATCH_WORDS = 2**17
# In work limits: how long a thread searches before it sends a batch that is not full.
LISTING_TURN = 10
# In choosing the columns, their theta counts with a power of 1, and up to this much more in a
# sparse core, where few rows have many columns in common.
SPARSE_THETA_POWER = 0.5
# A block with more words than the first, and more cells for each edge than the second, is split.
SMALL_BLOCK, CELLS_PER_EDGE = 2**16, 32
# Fewer candidates end before a smaller matrix, or a shorter list, repays its cost.
FEWEST_TO_TIDY = 3
# Reducing a node reads all its candidates, so it takes one more branch at once for each so many.
CANDIDATES_PER_BRANCH = 64
# A longer side is found again from the graph in about the time that its labels take.
LONGEST_WRITTEN = 64
# A search for the largest few first lists, with this effort for each answer and for each edge. That
# is about what the default search would spend on them in Python.
LISTING_ANSWER_EFFORT, LISTING_EDGE_EFFORT = 1_000_000, 10
# Only bicliques are pruned by size there, so other lists repay that only from this `count`.
LONG_LIST = 1000
# Its turns are this many times shorter, since the cutoff rises between them.
CUTOFF_TURNS = 16
# Records are unpacked this many vertices at a time, which stay in the cache. Each counts for more.
PART_COST, RECORD_COST = 2**15, 16
# This many get their three objects at a time, which are too few to start the garbage collector.
INSTANCES_AT_ONCE = 128
# Unpacking keeps a vertex's neighbours as a bitset from this degree, if that takes at most so many
# words for each, and while all those take at most the last.
LEAST_HUB_DEGREE, HUB_WORDS_PER_EDGE, HUB_WORDS = 16, 32, 2**22

# A share for k

# A box has one value of a k of up to this. Above that, its k may grow by this factor.
EXACT_UP_TO, WIDEST_BOX = 10, 1.25
# In work limits: a block's turn in a box that is not exact, after which the box is halved.
LOOSE_TURN = 5
# The gap search halves a box if its k's range, as a share, is this multiple of the bound's excess.
LOOSE_BOX = 0.7
# A line decides less of a larger node, so that is divided by one more for each so many gaps.
BOX_GAPS_A_PART = 30_000

# The paper's search

# Its stack is deeper than the default search's, so it gets this many arenas, and these words.
PAPER_STACK_SHARE, PAPER_STACK_WORDS = 2, 2**16
# Repacking must save a word for every so many cells.
PAPER_CELLS_PER_WORD = 8

# Sharing out a sweep

# Where tasks of seeds end, counted from the densest. Tasks grow as seeds get cheaper.
TASK_ENDS = (*range(32, 128, 16), *(2**power for power in range(7, 31)))
# In work limits: how long a task runs before its thread may give a turn away.
TURN = 50
# A packing cannot be resumed, so each attempt gets this many times as long as the last.
PACKING_RETRY = 4
# Once open blocks list this many vertices, new ones are finished first, which bounds the memory.
MOST_LISTED = 2**26
# The least share of the time that heuristics and probes leave to the sweep.
SWEEP_SHARE = 0.1

# Heuristics: when they run

# Thinning repays its cost on a core with room for answers this many times as deep as DEEP_SEARCH.
THINNING_DEPTH = 5
# Above this share of its cells, twice as deep is enough.
FULL_CORE = 0.85
# In per cent, the even one first. No one weighting of the rows wins on every table.
ROW_WEIGHTS = (100, 140, 70, 200, 50)
# Rounds of searching around the best before the sweep, which goes on with that.
MOST_ROUNDS = 12
# After these seconds, longer searches around the best cost little beside what they may save.
LONG_SECONDS = 1.0
# Seconds that the densest seeds get first, and their share from then on. Either end of the seeds
# may hold the optimum.
DENSE_HEAD_START, DENSE_SHARE = 0.1, 0.25
# Turns start this many times later if their code has yet to be compiled, which takes seconds.
UNCOMPILED_DELAY = 5
# Turns find most in their first moments, so their share falls from the first towards the second.
FIRST_HEURISTIC_SHARE, LAST_HEURISTIC_SHARE = 0.25, 0.02
# Between the two, they get this many seconds times the root of the sweep's expected seconds.
HEURISTIC_SCALE = 0.3
# That expectation is rough, so it counts for at most this many times the seconds so far.
HEURISTIC_HORIZON = 5
# Thinning gets one part in so many of their turns. Walks suit more kinds of answer.
THINNING_PARTS = 3

# Heuristics: dives

# Rows on offer beyond the shape's own. Each one more can double the search.
SPARE_ROWS = 12
# A better biplex nearby seldom differs by more rows than this.
SHAPE_REACH = 3
# Starts on each side away from the hubs, for answers that no hub is part of.
N_CLUSTERS = 3
# A dive gets one part in so many of the work limit, which keeps the warm-up to milliseconds.
DIVE_PARTS = 50
# A neighbourhood ends after the effort of so many dives, each counted as at least the second.
DIVES, LEAST_DIVE_EFFORT = 60, 10_000
# Its first dive may take this many times as long, since only the bottom gives an answer.
FIRST_DIVE_OVERRUN = 8

# Heuristics: thinning

# Lines that tie go together, up to one in so many of the side, which saves a pass for each.
THINNING_BATCH = 128
# A random start adds between these multiples of the best biplex's rows, to vary how far it goes.
FEWEST_ADDED, MOST_ADDED = 0.2, 3
# It drops at most this share of them, so that it stays near.
MOST_DROPPED = 0.15
# The deviation of its weight's logarithm, which spans about the range of ROW_WEIGHTS.
WEIGHT_SPREAD = 0.4

# Under a share, the part of the random starts that keep just enough rows for a step of k.
STEP_SHARE = 0.7

# Heuristics: polishing

# Walks do as well on a biplex with fewer edges.
POLISH_EDGES = 10_000
# It starts this many times later than the other turns, as each of its own is far longer.
POLISH_DELAY = 5
# It has this share of so many seconds, apart from the others' turns.
POLISH_SHARE, POLISH_SECONDS = 0.3, 30.0
# After so many turns without a record, a turn's seconds count twice, and so on.
POLISH_PATIENCE = 3
# It frees a number of the biplex's rows in this range, and adds as many. Fewer seldom gain.
POLISH_ROWS = 12, 40
# The deviation of the logarithm of a row's distance, so that turns differ.
POLISH_NOISE = 0.3
# Under a share, it looks for up to this multiple of the columns that it needs.
POLISH_GROWTH = 1.05
# And for about as many rows as it has, with this deviation.
POLISH_SPREAD = 3

# Heuristics: walks

# A walk takes milliseconds, so that many starts fit in the heuristics' share of the time.
WALK_STEPS = 3000
# Beside a biplex with more edges, a walk takes a second and changes too few lines to matter.
WALK_EDGES = 2_000_000
# The share that start near the best biplex. The others may find another region.
NEAR_SHARE = 0.5
# Their number of rows deviates by a few plus one of these shares, to try near and far shapes.
SHAPE_SPREAD, SHAPE_SPREAD_SHARES = 2, (0.0, 0.03, 0.2)
# A walk may use this multiple of its lines, and so many more rows and columns. Each step reads all.
POOL_SCALE, POOL_ROWS, POOL_COLUMNS = 3, 60, 100
# Columns need the steps between two swaps of rows to follow.
STEPS_PER_SWAP = 8
# The price of a miss rises, and falls, by one part in so many. It must keep crossing the border.
PRICE_RISE, PRICE_FALL = 16, 8
# Steps for which a dropped line, and an added one, stay put. More would block the few good moves.
DROPPED_TENURE, ADDED_TENURE = 3, 2
# The noise, divided by these, is added to each, which breaks cycles.
DROPPED_JITTER, ADDED_JITTER = 2, 5

# The gap search: where it runs

# It takes a table of which an answer must hold shares of the two sides that add up to more. Its
# bound cannot bite below 1, but a few branches make up the rest.
LEAST_FILL = 0.85
# The same before the cells have been read, since peeling by them raises the shares.
ROUGH_FILL = 0.75
# The largest share of gaps in a core, and in a block. With more, a large k leaves its bound loose,
# and branching on rows is quicker on a block's few lines.
CORE_GAPS, BLOCK_GAPS = 0.3, 0.15
# It takes at most this many gaps times the square of the short side. Its cost grows with the gaps,
# and that of branching on rows with the short side.
GAPS_BY_DEPTH = 8
# Beyond this, a table's cells at a byte each take too much memory for each thread.
MOST_CELLS = 2**25
# So many lines a side are enough to show that, at a fraction of the cost of all of a vast core's.
SAMPLED_LINES = 2**16
# In work limits: how long a block is searched before the first look at it. Most end by then.
FIRST_LOOK = 3
# A block that it turns down is searched for this multiple of that look's effort before the next.
LOOK_PARTS = 50

# The gap search: prices

# Steps between two bounds; more at a task's first node. Lines that a rough bound decides make
# the later steps cheaper, so many short rounds beat a few long ones.
PRICE_STEPS, FIRST_PRICE_STEPS = 14, 40
# Prices settle later on a large node, so it takes a step more for each so many gaps.
GAPS_A_STEP = 3000
# A node branches once a round lowers its slack by under one part in so many, or after these rounds,
STALL_PARTS, MOST_PRICE_ROUNDS = 5, 30
# unless that round decided one in so many of its free lines.
SHRINK_PARTS = 10
# One line decides little of a large node. To branch on one, add a part for each so many gaps.
GAPS_A_PART = 1000
# A price moves by this share of a line's worth, where a share moves by 1.
PRICE_UNIT = 0.4
# The weights' step, as a share of the longest that is sure to converge.
WEIGHT_STEP = 0.8
# In choosing a line to branch on, what a gap to a line with a whole share still counts for.
LEAST_DOUBT = 0.02

# The gap search: components

# They get one part in so many of the effort of prices, as they close few nodes where gaps are many.
COMPONENT_PARTS = 6
# States in their table, and at a task's first node, where a better answer is most likely.
WIDTH, FIRST_WIDTH = 100, 300
# And for a second try there, if each component alone had few enough. That mostly closes the node.
WIDEST = 4000
# The most states of all steps together. A part that leaves each fewer than the second has none.
HISTORY, LEAST_WIDTH = 2**21, 100
# Words for the open lines of a state. With more of them open, few states would ever merge.
SLOT_WORDS = 6
# The share of what a lopsided shape loses that counts against a state. Later lines may mend it.
STRAYING_COST = 0.25

# Probes

# Their share of the time that the whole sweep takes, or is expected to. They prove no optimum.
PROBE_SHARE = 0.05
# A bound of more than this many cutoffs tells the user little. It is called loose.
LOOSE_BOUND = 3
# Their share of a long sweep while it is loose, enough for one probe that loads every block.
LOOSE_PROBE_SHARE = 0.25
# Once the time left is under this multiple of the sweep's so far, they get all that they need to
# mend that. Any later, a probe that loads every block might not end in time.
LAST_CALL = 2
# While it is loose, a late probe goes on if it will take under these seconds in all.
PROBE_PATIENCE = 20.0
# A probe takes each side's seeds in this many slices. More would foretell its cost sooner, but
# each is a trip through Python.
PROBE_SLICES = 32
# Under a share, each slice is searched once for each box.
SHARE_PROBE_SLICES = 2
# A probe that gives way is followed by at most this multiple of its floor.
RETREAT = 2
# Seconds that they must have saved up before they start, so that short sweeps have none.
PROBE_FIRST_TURN = 0.02
# Seconds for a node. A search that is slower spends its time on loading.
SLOWEST_PACE = 2e-6
# Seconds. A lower estimate of the sweep is too rough to spend time on in advance.
LONG_SWEEP = 20.0
# Seconds. Whoever has waited for a vast graph to load is unlikely to stop a shorter sweep.
LOADING_AN_EDGE = 5e-7
# The first floor is at most this many cutoffs, so that one probe mends a loose bound. Its seconds.
FIRST_FLOOR, FIRST_PROBE_SECONDS = 2.8, 0.1
# Each is planned to take this many times as long as the last, so that the last is most of the cost.
PROBE_GROWTH = 3.0
# One that takes this many times its plan gives way to a higher floor,
PROBE_OVERRUN = 6.0
# unless its floor is already above this share of the bound.
HIGH_FLOOR = 0.9
# A floor's share of the one before. A longer step is hard to plan, and a shorter one gains nothing.
LONGEST_STEP, SHORTEST_STEP = 0.75, 0.99
# A probe's cost goes roughly as a power of its floor, and the exponent rises as the floor falls.
# On MovieLens-100K it goes from about 5, at twice the optimum, to 10. Wide noise has a lower one.
STEEPENING, LOW_EXPONENT = 1.3, 6
# The share of the time left that probes may plan on, since the sweep and heuristics go on.
PROBE_TIME_LEFT = 0.75
# The last probe before a stop plans on this share of that, as an unfinished one is worth nothing.
LAST_PROBE_SHARE = 0.6
# It grows at least this much, so that its floor is lower.
LEAST_GROWTH = 1.1

# The spectral bound

# A gap's entry starts no lower than minus the first, and ends no lower than minus the second.
FIRST_DEPTH, DEEPEST_ENTRY = 3, 64
# Deep entries make misses costly. The best answer's may cost one part in so many of its area.
AREA_BY_DEPTH = 4
# Each round lowers this many singular values,
LEADING_VECTORS = 20
# to a share below the largest. It falls by the factor, as more and more values stand near the top.
FIRST_CUT, LAST_CUT, CUT_DECAY = 0.45, 0.12, 0.88
# They go no lower than this share of the least of them.
LOWEST_LEVEL = 0.95
# It ends once so many rounds leave over this share of the bound. The first rounds swing.
STALL_ROUNDS, STALLED, FEWEST_ROUNDS = 4, 0.97, 12
# Its check takes about as long as one round for each so many lines of the short side,
LINES_PER_ROUND = 250
# which may be at most this long. Its two square matrices then take 0.2 GB.
LONGEST_GRAM = 4096
# Once a round gains little, it goes on only with time for this many checks.
CHECK_MARGIN = 1.35
# Once the time left is under this multiple of the sweep's so far, it runs whatever that may take.
SPECTRAL_CALL = 5
# Seconds in one turn.
SPECTRAL_TURN = 0.2
# The share of a round's change that the next repeats. Entries have far to go, in one direction.
MOMENTUM = 0.75
# Cells that a round works on at once, so that they stay in the cache.
CACHED_CELLS = 2**17
# Rows in one product of matrices, and columns in one step of factoring. Neither can be interrupted.
PRODUCT_ROWS, PANEL_COLUMNS = 1024, 128
# Steps that estimate the largest eigenvalue, and the first factor that allows for their error.
POWER_STEPS, EIGENVALUE_MARGIN = 12, 1.04
