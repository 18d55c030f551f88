"""The tuned constants of fitting: what "auto" may spend, and when it acts."""

# Hard limits

# A dense matrix of this order takes 288 MB, and a search holds several at once.
MAX_COEFFICIENTS = 6000
# All of the dual solver's matrices together.
MAX_DUAL_BYTES = 4e9
# The filter holds every linear column at every row: 240 MB at this many numbers.
MAX_CURVE_NUMBERS = 3e7
# A larger log_unit would overflow once the range of log(alpha) is added to it.
MAX_LOG_UNIT = 500

# What n_knots="auto" spends

# A basis with every knot is used if it has no more coefficients than this.
CHEAP_COEFFICIENTS = 200
# The dual solver is used on this many sites with one lambda, which takes under a second.
# With several, each step of the search may take this many arithmetic operations.
CHEAP_SITES, CHEAP_OPERATIONS = 2000, 2e8
# The coefficients of all first bases together, and of all grown ones.
FIRST_COEFFICIENTS, GROWN_COEFFICIENTS = 1000, 2500
# In a wide table the first bases shrink by these shares in turn, down to a twentieth.
SHRINKING_SHARES = tuple(0.8**k for k in range(14))
# They keep four knots, or three if four would pass even the budget for grown bases.
FEWEST_KNOTS, FEWEST_KNOTS_IF_WIDE = 4, 3

# When a basis is too small

# Shares of a basis's functions in use. Above the first it is too small whatever the data
# say. Above the second it is if its roughest functions or the residuals show detail.
FULL_SHARE, BUSY_SHARE = 0.8, 0.6
# How many standard errors count as such detail. By chance, each happens for under one
# basis in a thousand.
ROUGHEST_Z, PATTERN_Z = 4, 4.5
# With this share of the deviance left the data are free of noise, and growth stops.
EXACT_SHARE = 1e-10
# Idle bases are searched for missed detail in this many rounds: a 32-fold growth.
ROUNDS_LOOKING_BEYOND = 6
# The rows on which neighbouring residuals are compared, at most and at least. The most
# can show a correlation of 0.07.
PATTERN_ROWS, FEWEST_PATTERN_ROWS = 4000, 30
# In more dimensions than this, a row's nearest neighbour is not near.
MOST_PATTERN_COLUMNS = 3

# Where a search starts, in log(alpha)

# A penalized linear part starts this much freer than the rest. Otherwise a smooth part
# can imitate the trend first, and the descent stays with that.
LINEAR_HEAD_START = 4
# Several predictors start this far above the reference, on the smooth side, because a
# rough median would let the spread collapse.
SMOOTH_START = 2
# A lambda this near its upper bound leaves under 1e-5 degrees of freedom.
VANISHED = 6

# When shrinkage="auto" pools

# Each unpenalized column needs this many rows. Models with under five columns need only
# two, so that small textbook problems keep their textbook fit.
ROWS_PER_COLUMN, FEW_COLUMNS, ROWS_PER_COLUMN_IF_FEW = 5, 5, 2

# Automatic interactions, and the partial spline's automatic curve

SCREENING_ROWS = 20_000
MAX_PAIRS = 12
# The search stops after this many pairs in a row have failed.
MAX_REJECTIONS = 3
# It also stops at this many arithmetic operations. A clock would make fits differ.
MAX_WORK = 2e11
# A trial's search factorizes about this many times its order cubed.
FACTORIZATIONS_PER_FIT = 15
# A factor with more levels is left out of automatic interactions.
MAX_PROBES = 12
# A pair is tried only if its z-score in the residuals is this high, which one useless
# pair in fifteen reaches.
LEAST_SURPRISE = 1.5
# It is kept if it gains this much deviance, plus twice the log of the number of pairs.
PAIR_MARGIN = 4
# The tolerance of a trial's search need only be small beside that margin.
TRIAL_TOL = 0.3
FULLY_TRIED_CURVES = 5

# The scales of a thin plate with scale="auto"

# They are chosen on this many rows: exactly on a few, and otherwise on so many centres.
SCALE_ROWS, EXACT_SCALE_ROWS, SCALE_CENTRES = 3000, 300, 120
# Each may move by a factor of exp(3), which is 20, from its standard deviation.
SCALE_REACH = 3

# Nuisance parameters

# The grid for a noise model's parameter. As correlations, it runs from -0.91 to 0.995.
NOISE_GRID = -1.5, 3.1, 0.75
# The change in a loss's parameters below which lambda is held, and below which they are final.
LAMBDA_SETTLED, NUISANCE_SETTLED = 1e-3, 1e-7
# A pilot fit only has to give the size of the noise.
PILOT_TOL = 0.1
