"""The tuned constants of the solvers: how far lambda ranges, and which method is faster."""

# How far log(alpha) ranges. A contrast is shrunk by the share alpha / information.

# The basis solver goes down until even its weakest function is shrunk by only 6e-6, and
# until alpha is 3e-10 of the information in all of them.
BELOW_SMALLEST, BELOW_REFERENCE = 12, 22
# A further 18 takes that shrinkage to 1e-13, which stands for a lambda of zero.
LOWER_TO_ZERO = 18
# Under constraints the search goes only this far below its start. Rougher fits are slow
# to find, and barely differ.
CONSTRAINED_REACH = 20
# The exact solvers start where a penalty leaves about three degrees of freedom.
START_BELOW_REFERENCE = 4
# The dual solver goes down to 1e-13 of its covariance's trace, and its alpha is lost in
# the rounding of that covariance at 6e-16.
DUAL_REACH, DUAL_ROUNDING = 30, 35
# The filter goes down until a wave between typical neighbours is shrunk by 3e-4. It
# takes for zero a lambda that shrinks the sharpest wave by 3e-20.
FILTER_REACH, FILTER_TO_ZERO = 8, 45

# Which method is faster

# From this many penalties, sums over their coefficients use a sparse matrix.
SPARSE_SUMS_FROM = 30
# With fewer columns in a part, dense BLAS is faster than its few nonzero B-splines.
BANDED_PART_FROM = 13
# With more dense columns than this, BLAS's symmetric product repays rooting the weights.
SYMMETRIC_PRODUCT_FROM = 16
# From this many rows, variances repay the setting up of a banded design.
BANDED_VARIANCE_FROM = 5000
# The design's blocks are kept between passes while they take no more than this.
DESIGN_CACHE_BYTES = 250e6
# Under this many coefficients a grid has steps of one, and under that many a grid is
# cheaper than a descent.
FINE_GRID_BELOW, GRID_BELOW = 100, 600
# With fewer sites, an eigendecomposition is as fast as the reduction to a band.
BAND_REDUCTION_FROM = 400
# From this many rows, the filter's passes are long enough to share between threads.
FILTER_THREADS_FROM = 50_000
# The most rows whose filter states are held at once: 20 MB for a cubic spline.
STRETCH = 2**18
# From this many rows the filter's grid is made to fit in one pass. Its 32 lanes hold 15
# lambdas, at two lanes each, and one lane for the null model. Infinity, the top and the
# overshoot at both ends leave just under 12 steps to span the range.
ONE_PASS_FROM, ONE_PASS_STEPS = 2000, 11.9
# No grid has longer steps, since a criterion is analytic only within pi of the real axis.
LONGEST_GRID_STEP = 6.0

# The pilot: a search on binned rows that finds lambda's neighbourhood

PILOT_FROM, PILOT_BIN = 200_000, 8
# It is trusted if each degree of freedom spans this many bins, so binning hid no detail.
PILOT_BINS_PER_DF = 25
# The noise between neighbouring rows must also be this share of the fit's residual
# variance. From the fewest pairs, 25,000, that is 4.5 standard errors below one.
PILOT_NOISE_SHARE = 0.96
