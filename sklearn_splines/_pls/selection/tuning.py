"""The tuned constants of the search. Distances are in ``log(alpha)``."""

# Which minimum is trusted

# Shares of n. A minimum with fewer degrees of freedom than the first is taken as it is.
# One with more than the second is taken only if the likelihood is as rough.
SMOOTH, INTERPOLATING = 0.5, 0.8
# A rough minimum stands if it cuts the leave-one-out error to this share.
CLEARLY_BETTER = 0.4
# A descent from GML's solution must keep this share of its residual degrees of freedom.
RESIDUAL_DF_KEPT = 0.7

# One lambda: a grid, and then windows that close in

# Here a penalty leaves exp(-4), or 0.02, degrees of freedom. Only infinity is tried above.
GRID_ABOVE_REFERENCE = 4
# Nodes in a first window. Each takes two of the filter's lanes, so these fill 16.
NODES = 8
# After a coarse grid, the first window's shift and half-width, in grid steps.
WIDE_WINDOW_SHIFT, WIDE_WINDOW_SHARE = 1 / 6, 0.6
# Later windows: a half-width and a number of nodes. Four nodes fill one vector of lanes.
MIDDLE_WINDOW, LAST_WINDOW = (0.3, 6), (0.2, 4)
# Differences in deviance well under this pass through the logarithm almost unbent.
STEEP_SIDE_OFFSET = 30
# The grid, two windows, and a few more in case the minimum lies at a window's edge.
MOST_SCANS = 7

# Several lambdas: a descent

# A step of 5 changes a cubic spline's degrees of freedom by a factor of 3.5.
MAX_STEP = 5.0
# Newton's step along exp(-x) is exactly one, so steps near that long are in such a tail.
TAIL_STEP = 0.6
# The shares of a step that are tried in turn.
BACKTRACKS = tuple(0.25**k for k in range(6))
# The last step is taken unchecked, so it is kept short.
LAST_STEP = 0.1
# Within these distances of the upper bound a penalty leaves under exp(-3) degrees of
# freedom, which is the plateau, and under exp(-8), which counts as none.
PLATEAU, NEAR_INFINITY = 15, 10
# This far above the reference 0.14 degrees of freedom are left, so a slope still shows.
OFF_PLATEAU = 2

# Pooling

# The standard deviation of log(alpha) within a pool, with few and with many rows for
# each member. 3 is a factor of about two in a cubic spline's bandwidth.
POOL_SPREAD = 0.7, 3.0
# The mean of an exponential prior on the size of a penalty's effects on the link scale.
# A logit of 10 is odds of 22,000 to one, so it binds only where classes separate.
EFFECT_SIZE = 10.0
