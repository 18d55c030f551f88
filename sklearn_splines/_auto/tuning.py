"""The tuned constants of the automatic choices: what they may spend, and when they act."""

# The figures are from small simulations. An error is a mean square against the true
# function.

# Hard limits

# This many rows show whether a column has the few values that would make its curve cheaper.
WIDTH_ROWS = 30
# The functions of all sparse terms together.
MAX_SPARSE_COEFFICIENTS = 5_000_000
# The cells of a mesh. A million have a factor of 2 GB.
MAX_CELLS = 800_000

# What n_knots="auto" spends

# The coefficients of all first bases together, and of all grown ones. With 80 columns on
# 3,000 rows, a first budget of 2,000 cut the error of two fits by 1% and took over three
# times as long. One of 500 was no worse.
FIRST_COEFFICIENTS, GROWN_COEFFICIENTS = 1000, 2500
# The same for a large model, without its joint term. The first bases leave room for pairs.
LARGE_FIRST_COEFFICIENTS, LARGE_COEFFICIENTS = 650, 1300
# Where columns that cannot shrink fill a budget, as a factor's levels do, the bases may add
# this share to them. With none, a faint wave beside 1,000 groups had three times the error.
BESIDE_FIXED = 0.1
# In a wide table the first bases shrink by these shares in turn, down to an eighteenth.
SHRINKING_SHARES = tuple(0.8**k for k in range(14))
# They keep four knots, or three if four would pass even the budget for grown bases.
FEWEST_KNOTS, FEWEST_KNOTS_IF_WIDE = 4, 3

# When a basis is too small

# Shares of a basis's functions in use. Above the first it is too small whatever the data
# say. Above the second it is if its roughest functions or the residuals show detail.
FULL_SHARE, TESTED_SHARE = 0.8, 0.6
# How many standard errors count as such detail. A false alarm costs only time, since the
# criterion then leaves the larger basis unused.
ROUGHEST_Z, PATTERN_Z = 4, 4
# A surface's spectrum falls more slowly than a curve's, so more lies beyond a basis. From this
# share, it is enough that its roughest functions' mean square is this many times the noise's.
# Curves gained nothing by that.
SURFACE_SHARE, SURFACE_ROUGHEST = 0.5, 1.5
# With fewer centres than this, that mean is too noisy to trust and doubling them is cheap. So
# they double from the tested share, and only then give way to a mesh. Without these two rules,
# rough Poisson maps had up to 1.19 times the error.
FEW_CENTRES = 150
# With several predictors, a pattern alone doubles a basis this many times. Each doubling costs
# eight times the last.
PATTERN_DOUBLINGS = 2
# With this share of the deviance left the data are free of noise, and growth stops.
EXACT_SHARE = 1e-10
# Residuals are read from this share of the rows, within these bounds. The fewest can show
# a wave with 50 periods whose standard deviation is a sixth of the noise's.
SAMPLE_SHARE, SAMPLE_ROWS = 0.01, (4000, 50_000)
# The finest grid has 2 ** 12 cells, which is finer than the largest basis. The coarsest
# has 2 ** 3, which the smallest basis can follow.
CELL_BITS, FEWEST_CELL_BITS = 12, 3
# In more dimensions than this, the rows of a cell are not near each other.
MOST_PATTERN_COLUMNS = 3
# Correlated noise can stand in for a cycle that the basis is too coarse for. So a basis is
# also tried after this many doublings, which makes 160 knots of the fewest.
DOUBLINGS_AHEAD = 3
# It is taken if it gains this much restricted deviance, which is a likelihood ratio of 20.
CLEAR_GAIN = 6

# When shrinkage="auto" pools

# Each unpenalized column needs this many rows. Models with three or four columns need only
# two, and smaller ones none, so that textbook problems keep their textbook fit. With ten
# curves, pooling left 0.66 of the error at 3 rows for each, 0.86 at 5 and 0.97 at 10.
ROWS_PER_COLUMN, FEW_COLUMNS, ROWS_PER_COLUMN_IF_FEW = 5, 5, 2

# Automatic interactions, and the partial spline's automatic curve

# Candidates are compared on this many rows. Of two faint pairs in 60,000 rows, 5,000 rows
# found none, these found 1.7 on average, and all rows found both in twice the time.
SCREENING_ROWS = 20_000
MAX_PAIRS = 12
# The search stops after this many pairs in a row have failed. With two true pairs among 28,
# 1 took 3.1 trials, 3 took 4.3 and 6 took 4.5, for errors within 2%.
MAX_REJECTIONS = 3
# It also stops at this many arithmetic operations. A clock would make fits differ.
MAX_WORK = 2e11
# A trial's search costs about this many times its order cubed. Under GCV, a trial took
# about ten factorizations.
FACTORIZATIONS_PER_FIT = 15
# A likelihood's search took 19.9 passes over the rows, where least squares takes one.
LIKELIHOOD_PASSES = 20
# A term with more probe columns, such as a factor with more levels, is left out of
# automatic interactions.
MAX_PROBES = 12
# A pair is tried only if its z-score in the residuals is this high. One useless pair in
# fifteen would reach it if the score were normal, and one in ten did on 600 rows. With two
# true pairs, 0 chose the same in 5.9 trials rather than 4.3.
LEAST_PAIR_Z = 1.5
# It is kept if it gains this much deviance, plus twice the log of the number of pairs. With
# 28 useless pairs on 600 rows, GML kept one in none of 30 fits, and GCV in 7. With two true
# pairs, a margin of 8 gave 1.22 times the error under GML, and 0.83 under GCV.
PAIR_MARGIN = 4
# The tolerance of a trial's search need only be small beside that margin. At 0.001 nearly
# the same pairs were chosen, with 23% more factorizations.
TRIAL_TOL = 0.3
# This many columns, ranked by their residuals' bend, are fitted as the curve. With one
# curve among 15 columns, any number from 1 to 15 gave the same 20 fits.
FULLY_TRIED_CURVES = 5

# A large model tries terms on this many rows, or as many as make this many numbers in its
# design.
WORKING_ROWS, WORKING_NUMBERS = 50_000, 4e7
# There a trial is cheap, so it adds up to this many pairs, and stops after so many failures in
# a row. It ranks the pairs again whenever it has added this many.
LARGE_PAIRS, LARGE_REJECTIONS, RANKED_EVERY = 20, 6, 4
# Pairs get at least this share of its coefficients, though a large factor may have taken them
# all.
LEAST_PAIR_SHARE = 0.1
# Under a likelihood it refits and searches again, if the pairs gained this share of the
# deviance.
REWEIGHTED_SHARE = 0.05
# Until then it adds no pair that gains under this share of the best, whose misfit it may echo.
ECHO_SHARE = 0.1
# A large likelihood that nearly separates its responses ends with a descent, to this tolerance.
DESCENT_TOL = 0.5

# The joint term

# Its scales are chosen on this many rows, and it has this many centres. Both are fewer with
# several classes. Each costs the cube, and these keep a fit to some seconds.
RANGE_ROWS, JOINT_CENTRES = 800, 700
# A large model first tries it on this many centres, with the guess at its scales times this.
# Those centres then choose the scales, on this many rows.
PILOT_CENTRES, PILOT_SCALE, LARGE_RANGE_ROWS = 150, 1.4, 12_000
# They must gain this much deviance. On two tables where they gained 10 and 14, the term made
# the held-out loss worse.
PILOT_MARGIN = 20.0
# The term then gets up to the first number of centres, while the whole model has at most the
# second number of coefficients, with which it is saved in under 5 MB.
LARGE_CENTRES, JOINT_COEFFICIENTS = 800, 1600
# The centres are spread over this many rows, along so many of their principal axes.
CENTRE_ROWS, CENTRE_AXES = 5000, 30
# Distance along a column is this share in ranks, and the rest in standard deviations. Ranks
# alone lost 0.007 of R squared on the benchmark's quakes, and 0.002 on its house prices.
RANK_SHARE = 0.25
# The step between two quantiles counts for at most this many widths of the column's middle
# half, so that one far value does not squeeze all the others together.
LONGEST_STEP = 4.0
# A value counts for at most this many typical ones, so that one heavy row cannot take all the
# quantiles.
HEAVIEST_VALUE = 30.0
# A column has ramps between this many quantiles. A factor with more levels than
# the second number is left out. Entering by its fitted effects, it gave the responses away.
# So did the additive fit as a coordinate, which cost 0.02 of R squared on ISLR's hitters.
RANK_KNOTS, JOINT_LEVELS = 17, 100
# Together the columns start with this share of the squared distance, whatever their main
# effects.
LEAST_SHARE = 0.1
# Its scales must gain this much deviance. Where a sample or a likelihood chose them, it is
# tried anyway, with this share of a row's noise variance.
JOINT_MARGIN, TRIAL_SIGNAL = 8.0, 0.2
# It must lower the deviance of left-out rows by this much, since its scales have seen them. In
# 40 small logistic fits to an additive truth, margins of 0, 3 and 8 kept it 19, 6 and 3 times.
# At 8, the log loss on the benchmark's biopsies rose from 0.094 to 0.099.
JOINT_HOLDOUT_MARGIN = 3.0
# It has at most this many functions for each row. With one for each, it can take up all the
# noise, and the intervals are then too narrow.
JOINT_RANK_SHARE = 0.6
# A function is dropped if it would spend fewer degrees of freedom than this.
LEAST_JOINT_DF = 0.01
# Residuals are winsorized at this multiple of their root mean square without the largest
# hundredth. Otherwise one wild response shortens the ranges until it is fitted alone.
WINSORIZING_LIMIT = 4.5

# The scales of a thin plate with scale="auto"

# They are chosen on this many rows: exactly on a few, and otherwise on so many centres. On
# 6,000 rows, 1,000 to 6,000 rows and 60 to 240 centres gave errors within 6%. On 300 rows
# the exact fit was no more accurate than the centres.
SCALE_ROWS, EXACT_SCALE_ROWS, SCALE_CENTRES = 3000, 300, 120

# A pilot fit only has to give the size of the noise.
PILOT_TOL = 0.1

# Smaller models

# A large model whose smallest bases have more coefficients than this keeps only its best
# columns.
MOST_LARGE_COEFFICIENTS = 3000
# Columns are ranked on as many rows as make this many numbers. A numeric one is cut into bins.
RANKING_NUMBERS, RANKING_BINS = 2e7, 8
# A column that is kept has a z-score at most this far below the largest that chance would give.
RANKING_SLACK = 1.0
# Under a time limit these come first. Each has so many coefficients for each predictor, and so
# many numbers in its design, but at least the given rows. The first takes a few tenths of a
# second.
QUICK_MODELS, FEWEST_QUICK_ROWS, QUICK_TOL = ((100, 1e6), (300, 1e8)), 500, 1.0
# Their samples have this many rows of each class, or of events, if the table has.
FEWEST_OF_A_KIND = 10
# A wide sparse table gets this many times fewer rows.
QUICK_SPARSE_SHARE = 30
# With more predictors than this, residuals are not searched for patterns, and pairs are ranked
# on the second number of them.
MOST_PATTERN_PREDICTORS, RANKED_PREDICTORS = 50, 5

# An adaptive curve's knots move at most so many times. Over all classes, it has at most so many
# coefficients.
ADAPTIVE_ROUNDS, ADAPTIVE_UNKNOWNS = 4, 600
# Its weights are found from a fit whose log(alpha) is at most so far above a search's start.
ADAPTIVE_SMOOTHEST = 3
# Local detail is sought in runs of so many cells. Each cell's z-score is clipped, and a run's
# products of neighbours must pass one such square by so many standard errors.
DETAIL_RUNS, DETAIL_CLIP, DETAIL_Z = (2, 4, 8, 16, 32), 3.0, 5.0
