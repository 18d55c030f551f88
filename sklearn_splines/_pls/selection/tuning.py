"""The tuned constants of the search. Distances are in ``log(alpha)``."""

# The figures are from small simulations. An error is a mean square against the true
# function.

# Which minimum is trusted

# Shares of n. A minimum with fewer degrees of freedom than the first is taken as it is.
# One with more than the second is taken only if the likelihood is as rough.
SMOOTH, INTERPOLATING = 0.5, 0.8
# A rough minimum stands if it cuts the leave-one-out error to this share.
CLEARLY_BETTER = 0.4
# A descent from GML's solution must keep this share of its residual degrees of freedom.
RESIDUAL_DF_KEPT = 0.7

# One lambda: a grid, and then windows that close in

# Here a penalty leaves at most exp(-4), or 0.02, degrees of freedom. Only the upper bound
# is tried above. On 40 nearly straight curves, 8 gave the same fits.
GRID_ABOVE_REFERENCE = 4
# With one row to spare, a criterion is constant but for this much rounding. The smoothest fit
# is then taken.
FLAT = 1e-4
# Nodes in a first window. Each takes two of the filter's lanes, so these fill 16. The
# degrees of freedom were within 1e-4 of those from 16 nodes, relatively. With 4 they were
# up to 1.6% off.
NODES = 8
# After a coarse grid, the first window's half-width in grid steps. On 100,000 rows a search
# took 3.0 scans, against 3.1 with a share of 0.4 and 3.3 with 1.
WIDE_WINDOW_SHARE = 0.6
# Later windows: a half-width and a number of nodes. Four nodes fill one vector of lanes.
# Twice the nodes or twice the width changed the error by under 0.02%.
MIDDLE_WINDOW, LAST_WINDOW = (0.3, 6), (0.2, 4)
# The grid, two windows, and a few more in case the minimum lies at a window's edge. A limit
# of 3 changed none of 82 curves.
MOST_SCANS = 7

# Several lambdas: a descent

# A step of 5 changes a cubic spline's degrees of freedom by a factor of 3.5. On 30 additive
# fits, 2 and 10 found the same minima with 3 to 4% more evaluations.
MAX_STEP = 5.0
# A step is doubled if it keeps this share of the last one, or of one, as along exp(-x).
# Those fits took 19.5 evaluations, against 20.8 at 0.3, 18.8 at 0.9 and 25.7 at 1.5.
TAIL_STEP = 0.6
# A step is halved down to a thousandth. With no halving, degrees of freedom were up to 13 off.
MOST_HALVINGS = 11
# A step overshoots and gains nothing if the true curvature is this many times the Hessian's.
UNDERSTATED = 2.0
# The last step is taken unchecked, so it is kept short. Values from 0 to 1 moved the
# degrees of freedom of 60 fits by under 0.03.
LAST_STEP = 0.1
# Where each step takes a large factorization, a descent ends with the first one that is shorter
# than this, which leaves an error near its square. Nor does it seek a gain under the second.
COSTLY_LAST_STEP, COSTLY_TOL = 0.05, 1e-3
# Within these distances of the upper bound a penalty leaves under exp(-3) degrees of
# freedom, which is the plateau, and under exp(-8), which counts as none. Setting either to
# 0 left 30 least-squares fits as they were. Setting the first to 0 moved the degrees of
# freedom of 30 likelihood fits by up to 0.8.
PLATEAU, NEAR_INFINITY = 15, 10
# This far above the reference up to 0.14 degrees of freedom are left, so a slope still shows.
# From the plateau itself, 5 of 6 mixed models ended with a worse cross-validated error.
OFF_PLATEAU = 2
# The step of a difference quotient, which must outweigh an iteration's own error. On 24 Cox
# models by leave-one-out, 1e-5 ended up to 4 above the least deviance, and this up to 0.06.
DIFFERENCE_STEP = 1e-3
# Without derivatives, a costly search walks by this step.
WALKING_STEP = 1.0

# Pooling

# The standard deviation of log(alpha) within a pool is the root of the rows for each
# member, within these bounds. 3 is a factor of about two in a cubic spline's bandwidth.
# With 100 columns on 40 rows, 0.35 gave 0.95 of the error and 1.5 gave 1.35. With 20 on
# 1,000 rows, 1.5 gave 1.12 and 6 gave 0.99.
POOL_SPREAD = 0.7, 3.0
# The mean of an exponential prior on the size of a penalty's effects on the link scale. A
# logit of 10 is odds of 22,000 to one. On 100 rows, dropping the prior raised the log loss
# by 1% where classes overlap widely, and 4.4-fold where they separate. There, 3 raised it
# by 19% and 30 by 2%.
EFFECT_SIZE = 10.0

# When GML overrules another criterion

# Twice the log likelihood ratio by which GML must reject it. The ratio was 69 to 273 on
# three real tables where GCV's fit fails, and under 2 on four where it is right.
WIDE_MARGIN = 20.0
# A log lambda this far below GML's has run off, if it gains less than one degree of freedom is
# worth. Three random models in 2,000 had variances of 1e4 to 1e6 for 0.25.
RUN_OFF, NO_GAIN = 7.0, 2.0

# The guess from a separable model

# It is made from this many coefficients on, below which a true step costs as little.
SEPARABLE_FROM = 150
# A round moves this far at most, in a search of so many steps and with this tolerance.
SEPARABLE_REACH, SEPARABLE_SEARCH = 10.0, (12, 1e-3)
# The rounds end at this number, or when one promises to gain less than this.
SEPARABLE_ROUNDS, SEPARABLE_GAIN = 5, 3.0
# The model is not believed where it leaves less than this share of the loss.
LEAST_SEPARABLE_LOSS = 0.01
# After such a guess, the tolerance of a descent by GML that only starts another criterion's.
START_TOL = 0.3

# A candidate term's alphas are updated at most so often, or until that gains less than this.
FORWARD_ROUNDS, FORWARD_TOL = 20, 0.05

# The ranges of the joint term

# The scale and the degrees of freedom of the prior on each log range. With a normal prior of
# scale 1, uneven noise cost AER's house prices 0.03 of R squared, and with this one 0.01.
RANGE_SPREAD, RANGE_TAILS = 0.5, 3.0
# The standard deviations of the priors on the logs of the other terms' size, and of the scale
# of the rough coordinates.
SIZE_SPREAD, ROUGHNESS_SPREAD = 2.0, 1.0
# The search ends after so many steps, or at one that gains less deviance than this.
RANGE_STEPS, RANGE_TOL = 35, 0.03
# On centres, the search takes about this many steps, and moves each log this far at most.
CENTRE_RANGE_STEPS, CENTRE_RANGE_REACH = 12, 4
# The standard deviation of its prior on each log range. On four large regression tables, 1 lost
# up to 0.0013 of R squared, and no search at all up to 0.004.
CENTRE_RANGE_SPREAD = 0.35
# The other terms are projected out along this many directions.
OVERLAP_DIRECTIONS = 100
