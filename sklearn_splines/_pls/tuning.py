"""The tuned constants of the solvers: how far lambda ranges, and which method is faster."""

# Times are ratios of the least process time in alternating runs on one thread.

# How far log(alpha) ranges. A contrast is shrunk by the share alpha / information.

# The basis solver goes down until even its weakest function is shrunk by only 6e-6, and
# until alpha is 3e-10 of the information in all of them.
BELOW_SMALLEST, BELOW_REFERENCE = 12, 22
# Levels are fitted exactly, so their effects may dwarf the noise. Their alpha goes down to
# 1e-11 of their information, which allows a ratio of 1e5. Any less would be lost in rounding.
BELOW_LEVELS = 25
# A further 18 takes that shrinkage to 1e-13, which stands for a lambda of zero. Neither
# bound goes below the rounding of the cross-products.
LOWER_TO_ZERO = 18
# Under constraints the search goes only this far below its start. On steep monotone curves,
# 15 and 30 gave the same fits, and 10 gave up to 12 times the squared error.
CONSTRAINED_REACH = 20
# Bounds are enforced at up to this many points. Predictions between them are clipped.
BOUNDED_SITES = 5000
# The exact solvers start where a cubic's penalty leaves two or three degrees of freedom.
START_BELOW_REFERENCE = 4
# The dual solver goes down to 1e-13 of its covariance's trace, and its alpha is lost in
# the rounding of that covariance at 6e-16.
DUAL_REACH, DUAL_ROUNDING = 30, 35
# The filter goes down until a wave between typical neighbours is shrunk by about 3e-4. It
# takes for zero a lambda that shrinks a cubic's sharpest wave by at most 48 exp(-45), which
# is 1e-18.
FILTER_REACH, FILTER_TO_ZERO = 8, 45

# Which method is faster

# From this many columns, a part is held as its few nonzero B-splines. With five curves on
# 30,000 rows, that took 0.8 of the dense time at 6 knots, 0.4 at 14 and 0.3 at 30.
BANDED_PART_FROM = 13
# Below this many rows times columns squared, dense columns are as fast and need no compiler.
BANDED_WORK_FROM = 1e7
# The runs of so many rows stay in the cache while all pairs of parts are visited.
RUN_CHUNK = 2048
# From this many rows, the transform of a dense part may wait until its sums are done. It must
# shrink no column by more than this on so many rows. The sums lose the square of that, which
# leaves seven digits in the roughest function, and more in those that carry a fit.
DEFERRED_FROM, MOST_CANCELLATION, PROBE_ROWS = 5000, 5e4, 500
# Equal rows of the dense columns are held once if they have this many copies on average.
FEWEST_REPEATS = 3
# With more dense columns than this, BLAS's symmetric product is used on rooted weights. It
# took 1.6 to 2.5 times the plain product's time at 8 columns, 0.9 to 1.2 at 16, and 0.7 to
# 1.0 at 64.
SYMMETRIC_PRODUCT_FROM = 16
# Up to this many rows, all curves are evaluated together.
FEW_ROWS = 50
# Above this many rows, variances use a banded design. With five curves, that took 0.8 of
# the dense time at 200 rows, 0.5 at 1,000 and 0.26 at 5,000.
BANDED_VARIANCE_FROM = 5000
# The design's blocks are kept between passes while they take no more than this. Keeping
# them saved a quarter of the time of a logistic fit of five curves to 30,000 rows.
DESIGN_CACHE_BYTES = 250e6
# A large problem takes many more passes, and its columns take far longer to evaluate.
LARGE_CACHE_BYTES = 800e6
# Blocks that are kept between passes have at least this many rows. Against 1,500, that saved
# a third of the time of the benchmark's hourly counts.
KEPT_BLOCK_ROWS = 4096
# Under this many coefficients GML scans a grid, which sees every minimum. That took 1.1 times
# as long as a descent at 30, and 2.4 times at 600.
GRID_BELOW = 600
# The Hessian of the edf is exact in the contrasts that keep this share of their size, and in at
# least so many. It only sets the length of a step.
LEAST_USE, ALWAYS_ACTIVE = 0.03, 100
# A diagonal block is eliminated first if it has this many columns, and this share of all. A
# curve beside 100, 150, 400 and 1,000 groups then took 0.95, 0.85, 0.35 and 0.14 of the time.
# Ten curves beside 400 groups gained nothing.
DIAGONAL_BLOCK_FROM, DIAGONAL_BLOCK_SHARE = 150, 2 / 3
# Above this many sites, a reduction to a band replaces the eigendecomposition. A fit by the
# band took 1.2 times as long at 200 sites, 1.1 at 400 and 0.66 at 800.
BAND_REDUCTION_FROM = 400
# From this many rows, the filter's passes are long enough to share between threads.
FILTER_THREADS_FROM = 50_000
# The filters' states are held for two stretches of this many rows: 2 MB for a cubic spline.
STRETCH = 2**13
# From this many rows the filter's grid is coarse. A fit then took 1.02 of the fine grid's
# time at 500 rows, 0.94 at 2,000 and 0.76 at 8,000. These steps give at most 16 lambdas
# unless they are cut short, and at two lanes each those fill four vectors.
ONE_PASS_FROM, ONE_PASS_STEPS = 2000, 11.9
# No grid has longer steps, since a criterion is analytic only within pi of the real axis.
# Every point is then within pi of the grid.
LONGEST_GRID_STEP = 6.0

# The pilot: a search on binned rows that finds lambda's neighbourhood

# At 200,000 rows a fit with the pilot took 0.75 of the time, and at 50,000 it took 0.8.
# Bins of 4 to 16 rows gave the same squared error to five digits. At 8,000 rows it saved a
# tenth at best, and chose another of GCV's minima in two of 112 curves.
PILOT_FROM, PILOT_BIN = 200_000, 8
# It is trusted if each degree of freedom spans this many bins, so binning hid no detail. On
# 200,000 rows, 25 and 100 gave the same fits, and 5 moved the degrees of freedom by up to
# 0.4.
PILOT_BINS_PER_DF = 25
# The noise between neighbouring rows must also be this share of the fit's residual
# variance. From the fewest pairs, 25,000, that is 4.5 standard errors below one if the
# noise is normal.
PILOT_NOISE_SHARE = 0.96

# The sparse solver

# A factor of this many entries takes 1.6 GB, and its inverse as much again. This many
# operations take some twenty seconds, and a fit needs some thirty times that.
MAX_FACTOR_ENTRIES, MAX_FACTOR_WORK = 2e8, 5e11
# Below this many operations, looking for a better order takes longer than it can save.
REORDERED_FROM = 2e9
# A round of that search takes the vertices within this factor of the least degree. On three
# meshes, 1.1 saved up to 6% of the factor's work for a quarter more time.
DEGREE_SLACK = 1.2
# It ends when the graph has this share of all edges, and so many. Going on to 0.2 took twice
# as long on two crossed factors of 15,000 levels, and saved 1% of the work.
DENSE_GRAPH_SHARE, DENSE_GRAPH_ENTRIES = 0.1, 2e6
# A compiled call does about this many, so that an interrupt is heard within a second.
UNBROKEN_WORK = 2e9
# Columns join a panel while it is this narrow, or while this share of it is not zero.
NARROW_PANEL, WIDEST_PANEL, PANEL_FULLNESS = 8, 96, 0.7
# A dense border has at most this many entries, and rows times columns squared.
MAX_BORDER_ENTRIES, MAX_BORDER_WORK = 6e7, 2e10
# Hessians take this many random numbers, within these bounds on the number of vectors. They
# only set the length of a step, so they do not move a minimum.
PROBE_NUMBERS, PROBES = 3e5, (4, 100)
# Under diagonal penalties, as of random effects, the errors average out over the groups.
DIAGONAL_PROBE_NUMBERS = 4e4
# Beyond this many operations, those vectors also divide a slope between overlapping
# penalties. That saves a quarter of a step, and moves their ratio by under a standard error.
EXACT_OVERLAP_WORK = 1e9
# Unpenalized sparse columns get this share of their information as a ridge. It fixes any that
# other columns determine, as dropping them does in a dense problem.
SPARSE_RIDGE = 1e-10
# The separable guess needs this many rows for each level. In groups of about one row,
# intercepts and slopes are aliased: it took twice the time, and led 5 of 48 fits to a worse
# minimum.
SEPARABLE_ROWS = 2
# A block of the sparse design holds about this many numbers.
SPARSE_BLOCK_NUMBERS = 4e6
# Variances that the pattern does not hold are solved for in batches of this many numbers.
SOLVED_NUMBERS = 1e7

# Large problems

# The roots of Gram matrices, and transforms, are rounded from this many numbers.
ROUNDED_FROM = 100_000
# They keep so many bits. On two large tables that moved standard errors by under 0.1%.
ROOT_BITS, TRANSFORM_BITS = 14, 28
# Several predictors' covariance is written out for up to this many unknowns, which tests and
# the uncertainty of lambda need. Their cost grows as its cube.
MOST_EXPANDED = 3000
# Several classes keep their exact information up to so many predictors, and unknowns in all.
# Without it, where two classes were often confused, a 5% test rejected 30% of true nulls.
EXACT_PREDICTORS, EXACT_UNKNOWNS = 9, 1200

# Wide sparse columns

# The relative error of a least-squares solution, of a Newton step, and of a probe's solution.
WIDE_TOL, NEWTON_STEP_TOL, PROBE_TOL = 1e-7, 1e-2, 1e-2
# Only a fit that nearly interpolates takes this many steps of conjugate gradients.
MOST_ITERATIONS = 1000
# There are as many probes as make this many operations in a step, within these bounds.
TRACE_NUMBERS, TRACE_PROBES = 4e6, (2, 64)
# The rows' information matrices have at most this many numbers, which is 800 MB for each copy.
MAX_INFORMATION_NUMBERS = 1e8

# The weights along an adaptive curve take at most so many steps, each of at most this size in
# their logs, until one promises less than the tolerance. The largest is at most e to the reach
# times the least, which leaves their penalty's factor enough digits.
LOCAL_STEPS, LOCAL_STEP, LOCAL_TOL, LOCAL_REACH = 40, 4.0, 0.05, 25.0

# Curves that share a lambda are smoothed in blocks of this many values, to fit the cache.
POOLED_NUMBERS = 2**16
