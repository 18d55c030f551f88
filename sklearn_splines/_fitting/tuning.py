"""The tuned constants of fitting."""

# The figures are from small simulations. An error is a mean square against the true
# function.

# Hard limits

# A dense matrix of this order takes 288 MB, and a search holds several at once.
MAX_COEFFICIENTS = 6000
# All of the dual solver's matrices together.
MAX_DUAL_BYTES = 4e9
# The filter holds every linear column at every row. This bounds rows times terms, which is
# 240 MB for each copy if every term is one column.
MAX_CURVE_NUMBERS = 3e7
# Floats end at exp(709), so this leaves 209 for log(alpha) itself.
MAX_LOG_UNIT = 500

# When a pooled model is large

# It is so from this many rows, or with several classes from the second number of rows in all
# their Gram matrices together. On three smaller tables whose classes separate well, the short
# cuts raised the log loss by 2% to 12%.
LARGE_ROWS, LARGE_GRAM_ROWS = 5000, 100_000
# It is also so from this many unknowns, counting a curve as the second number.
LARGE_UNKNOWNS, LEAST_CURVE = 2500, 4

# When n_knots="auto" is exact

# A basis with every knot is used if it has no more coefficients than this.
CHEAP_COEFFICIENTS = 200
# The dual solver is used on this many sites with one lambda, which took 0.7 seconds on one
# thread. With several, each step of the search may take this many arithmetic operations.
# That allows three curves on 250 rows, where bases gave the same error to 1%.
CHEAP_SITES, CHEAP_OPERATIONS = 2000, 2e8

# The prior on the size of effects, as a share of the usual one, for a pair and for the rows in
# which a value is missing. Few rows determine these, and they often separate. With 1 for both,
# the log loss on MASS's biopsy was 0.127, and with these 0.099.
PAIR_SIZE = MISSING_SIZE = 0.1

# Which term owns a function

# Blocks are first compared on this many rows, and so many more for each unpenalized column.
# Only those that seem aliased there need a pass over all rows, so no result depends on these.
SCREEN_ROWS, SCREEN_ROWS_PER_COLUMN = 200, 10
# The smallest penalized blocks are compared, up to this many columns. It takes about a second.
COMPARED_COLUMNS = 2500

# Where a search starts, in log(alpha)

# A penalized linear part starts this much freer than the rest. Otherwise a smooth part can
# imitate the trend first, and the descent stays with that. Over 120 fits, 0 gave 1.005
# times the error and 8 gave 0.98.
LINEAR_HEAD_START = 4

# Hyperparameters

# The first values tried for a noise model's parameter. As correlations they run from -0.64
# to 0.98, and the bound is 0.9989.
NOISE_GRID, NOISE_REACH = (-0.75, 0.0, 0.75, 1.5, 2.25), 3.75
# The step of the differences, and the distance from the maximum at which a search stops, in
# standard errors. Least squares are exact. An iteration leaves an error of up to 1e-4 in the
# likelihood, which its larger step keeps well under its tolerance.
EXACT_PRECISION, ITERATED_PRECISION = (0.0004, 1e-5), (0.02, 0.02)
# The effects alone stop sooner, which still gives their correlations to about four digits.
EFFECT_PRECISION = (0.0004, 1e-3)
# The effects guess again while that lowers the deviance by this much, each time from a fit
# whose log(alpha) is at most so far above the start of a search.
GUESS_GAIN, GUESS_REACH = 0.1, 3
# A change of 1% in the dispersion moves lambda by as much, which no fit can show.
DISPERSION_TOL = 0.01
# A bound on each alternation. They take two to four rounds.
MOST_ROUNDS = 10
# Each log scale is searched this far from its start, so the ratio of two scales may change
# by exp(6), which is 400. On a surface that varies six times as fast in one column, 1 and 6
# gave the same error.
SCALE_REACH = 3

# Nonlinear terms

# They have converged when a step would gain less than this, in deviance over dispersion. That
# is a step of 1e-4 standard errors.
NONLINEAR_GAIN = 1e-8
# Where no step helps, a third of a standard error passes. An index's knots move with it, which
# makes its loss that rough. It also passes after so many steps, since under constraints
# lambda can go back and forth for ever.
STALLED_GAIN, PATIENT_STEPS = 0.1, 30
# Each halving of a step takes a fit, so there are fewer than in a likelihood's iteration.
NONLINEAR_HALVINGS = 14
# Other starts are proposed from this many rows.
START_ROWS = 20_000

# Curves with more rows than this are fitted one by one, since set-up is then a small share.
MANY_CURVES_ROWS = 2000
# On fewer rows, chance alone gives odd fits too often for a warning to mean much.
FEWEST_CHECKED_ROWS = 20
