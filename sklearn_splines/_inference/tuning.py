"""The tuned constants of inference. The figures are from ``benchmarks/inference.py``."""

# An exact solution's basis

# It has the functions that the fit shrinks to no less than this share, and at least so many.
# With the share at 0.001, what is left out has 3% of a surface's degrees of freedom.
LEAST_SHARE, FEWEST_FUNCTIONS = 1e-3, 50
# A cubic spline's k-th function is shrunk to (edf / k) ** 4, or to 0.4% at this many times edf.
# The knots are sparse where the data are. With 50, an interval in a thin tail was 5% too
# narrow, but models from formats 1 and 2 keep that.
KNOTS_PER_DF, FEWEST_KNOTS, EARLIER_FEWEST_KNOTS = 4, 100, 50

# Lambda's posterior

# A smooth term's prior is flat in this power of the penalty's degrees of freedom. So it is
# proper, and free of units. At 0.75 a small logistic fit's bands covered 91.5%, and at 1 the
# intervals of a binomial mean on 100 rows covered 98.2%.
PRIOR_POWER = 0.85
# The step of the grid in log(alpha). A lambda with 500 degrees of freedom is known to 0.06.
GRID_STEP = 0.05
# The grid ends where the fit has, or lacks, this share of its first or last function.
GRID_REACH = 1e-6
# The posterior stops where the deviance is this far above the fit's. The likelihood may have
# a second maximum beyond, as when it takes a fast oscillation for noise.
BASIN_DEPTH = 15
# A spread's likelihood is far from quadratic: one residual of 6 seems to call for a spike of
# exp(20) in the scale. So its posterior reaches only this many degrees of freedom further.
SPREAD_ADDED_DF = 2

# The test of a term

# It is tried at 1, 3, 9, ... degrees of freedom beyond the unpenalized ones.
LADDER_RATIO = 3
# Each of those counts this much of the one before it.
LADDER_WEIGHT = 0.6
# A sparse term's test draws this many numbers, within these bounds on the number of draws. Its
# mean is then known to a third of the statistic's standard deviation, or better.
TEST_NUMBERS, TEST_DRAWS = 4e6, (10, 400)

# Draws of what a basis omits

# They are exact at up to the first number of distinct rows, which takes a fifth of a second.
# At more rows they are interpolated from the second number.
EXACT_DRAW_ROWS, INTERPOLATED_DRAW_ROWS = 1000, 400

# Tests with few groups

# The grid of the log of their variance has this step, over the root of the number of
# comparisons, which is half of a posterior standard deviation.
GROUP_GRID_STEP = 0.7
# It ends where the posterior has fallen by this power of e. So p-values keep their digits
# down to about 1e-13, and a smaller one is only known to be that small.
GROUP_GRID_DEPTH = 35
# The average is taken if that variance's uncertainty adds this share to a contrast's variance,
# as it does between up to about 400 groups.
LEAST_GROUP_SHARE = 0.005
