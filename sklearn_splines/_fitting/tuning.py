"""The tuned constants of fitting: what "auto" may spend, and when it acts."""

# The figures are from small simulations. An error is a mean square against the true
# function.

# Hard limits

# A dense matrix of this order takes 288 MB, and a search holds several at once.
MAX_COEFFICIENTS = 6000
# All of the dual solver's matrices together.
MAX_DUAL_BYTES = 4e9
# This many rows show whether a column has the few values that would make its curve cheaper.
WIDTH_ROWS = 30
# The filter holds every linear column at every row. This bounds rows times terms, which is
# 240 MB for each copy if every term is one column.
MAX_CURVE_NUMBERS = 3e7
# The functions of all sparse terms together.
MAX_SPARSE_COEFFICIENTS = 5_000_000
# The cells of a mesh. A million have a factor of 2 GB.
MAX_CELLS = 800_000
# Floats end at exp(709), so this leaves 209 for log(alpha) itself.
MAX_LOG_UNIT = 500

# What n_knots="auto" spends

# A basis with every knot is used if it has no more coefficients than this.
CHEAP_COEFFICIENTS = 200
# The dual solver is used on this many sites with one lambda, which took 0.7 seconds on one
# thread. With several, each step of the search may take this many arithmetic operations.
# That allows three curves on 250 rows, where bases gave the same error to 1%.
CHEAP_SITES, CHEAP_OPERATIONS = 2000, 2e8
# The coefficients of all first bases together, and of all grown ones. With 80 columns on
# 3,000 rows, a first budget of 2,000 cut the error of two fits by 1% and took over three
# times as long. One of 500 was no worse.
FIRST_COEFFICIENTS, GROWN_COEFFICIENTS = 1000, 2500
# In a wide table the first bases shrink by these shares in turn, down to an eighteenth.
SHRINKING_SHARES = tuple(0.8**k for k in range(14))
# They keep four knots, or three if four would pass even the budget for grown bases.
FEWEST_KNOTS, FEWEST_KNOTS_IF_WIDE = 4, 3

# Where a search starts, in log(alpha)

# A penalized linear part starts this much freer than the rest. Otherwise a smooth part can
# imitate the trend first, and the descent stays with that. Over 120 fits, 0 gave 1.005
# times the error and 8 gave 0.98.
LINEAR_HEAD_START = 4
# Several predictors start this far above the reference, on the smooth side, because a rough
# median would let the spread collapse. For centiles on 30 rows, -10 gave 1.9 times the
# error, and -4 to 6 were within 4%. On 300 rows it did not matter.
SMOOTH_START = 2
# A refined mesh starts no smoother than where it spends about its full share to this power over
# the penalty's order. That keeps the search off the plateau, which a coarse basis may have
# chosen.
MESH_HEAD_START = 6
# A lambda this near its upper bound leaves under 1e-5 degrees of freedom.
VANISHED = 6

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
# A term with more probe columns, such as a factor with more levels, is left out of
# automatic interactions.
MAX_PROBES = 12
# A pair is tried only if its z-score in the residuals is this high. One useless pair in
# fifteen would reach it if the score were normal, and one in ten did on 600 rows. With two
# true pairs, 0 chose the same in 5.9 trials rather than 4.3.
LEAST_SURPRISE = 1.5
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

# The joint term

# Its scales are chosen on this many rows, and it has this many centres. Both are fewer with
# several classes. Each costs the cube, and these keep a fit to some seconds.
RANGE_ROWS, JOINT_CENTRES = 800, 700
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
# The other lambdas start again from at most this far above their reference, off the plateau.
JOINT_RESTART = 2
# It has at most this many functions for each row. With one for each, it can take up all the
# noise, and the intervals are then too narrow.
JOINT_RANK_SHARE = 0.6
# A function is dropped if it would spend fewer degrees of freedom than this.
LEAST_JOINT_DF = 0.01
# A likelihood's working residuals are held to this many standard deviations.
LARGEST_RESIDUAL = 3.0
# Other residuals are held to this multiple of their root mean square without the largest
# hundredth. Otherwise one wild response shortens the ranges until it is fitted alone.
WILD_RESIDUAL = 4.5

# The prior on the size of effects, as a share of the usual one, for a pair and for the rows in
# which a value is missing. Few rows settle these, and they often separate. With 1 for both,
# the log loss on MASS's biopsy was 0.127, and with these 0.099.
PAIR_SIZE = MISSING_SIZE = 0.1

# The scales of a thin plate with scale="auto"

# They are chosen on this many rows: exactly on a few, and otherwise on so many centres. On
# 6,000 rows, 1,000 to 6,000 rows and 60 to 240 centres gave errors within 6%. On 300 rows
# the exact fit was no more accurate than the centres.
SCALE_ROWS, EXACT_SCALE_ROWS, SCALE_CENTRES = 3000, 300, 120
# Each log scale is searched this far from its start, so the ratio of two scales may change
# by exp(6), which is 400. On a surface that varies six times as fast in one column, 1 and 6
# gave the same error.
SCALE_REACH = 3

# Nuisance parameters

# The first values tried for a noise model's parameter. As correlations they run from -0.64
# to 0.98, and the bound is 0.9989.
NOISE_GRID, NOISE_REACH = (-0.75, 0.0, 0.75, 1.5, 2.25), 3.75
# The step of the differences, and the distance from the maximum at which a search stops, in
# standard errors. Least squares are exact. An iteration leaves an error of up to 1e-4 in the
# likelihood, which its larger step keeps well under its tolerance.
EXACT_PRECISION, ITERATED_PRECISION = (0.002, 1e-4), (0.02, 0.02)
# A likelihood that bends less than this leaves a parameter a standard error of over 1.4.
FLAT_BEND = 1
# Correlated noise can stand in for a cycle that the basis is too coarse for. So a basis is
# also tried after this many doublings, which makes 160 knots of the fewest.
DOUBLINGS_AHEAD = 3
# It is taken if it gains this much restricted deviance, which is a likelihood ratio of 20.
CLEAR_GAIN = 6
# A change of 1% in the dispersion moves lambda by as much, which no fit can show.
DISPERSION_SETTLED = 0.01
# A bound on each alternation. They take two to four rounds.
MOST_NUISANCE_ROUNDS = 10
# A pilot fit only has to give the size of the noise.
PILOT_TOL = 0.1

# Where a solver's sums do not give the terms' variances, this many rows give them to 1.4%.
IMPORTANCE_ROWS = 10_000

# Nonlinear terms

# They have converged when a step would gain less than this, in deviance over dispersion. That
# is a step of 1e-4 standard errors.
NONLINEAR_GAIN = 1e-8
# Where no step helps, a third of a standard error passes. An index's knots move with it, which
# makes its loss that rough. It also passes after so many steps, since under constraints
# lambda can go back and forth for ever.
STALLED_GAIN, PATIENT_STEPS = 0.1, 30
NONLINEAR_HALVINGS = 14

# Curves with more rows than this are fitted one by one, since set-up is then a small share.
MANY_CURVES_ROWS = 2000
