"""What counts as evidence, in the test of a basis and in the checks after a fit."""

# When a basis is too small

# Shares of a basis's functions in use. Above the first it is too small whatever the data
# say. Above the second it is if its roughest functions or the residuals show detail.
FULL_SHARE, BUSY_SHARE = 0.8, 0.6
# How many standard errors count as such detail. A false alarm costs only time, since the
# criterion then leaves the larger basis unused.
ROUGHEST_Z, PATTERN_Z = 4, 4
# With several predictors, a pattern alone doubles a basis this many times. Each doubling costs
# eight times the last.
IDLE_DOUBLINGS = 2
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

# A near-interpolant

# It leaves under this share of the degrees of freedom to the residuals. Exact data are
# rightly interpolated, so it must also miss left-out rows by this share of y's variance.
LEAST_RESIDUAL_SHARE, UNPREDICTED_SHARE = 0.1, 0.05
# On fewer rows, chance alone gives such fits too often for a warning to mean much.
FEWEST_CHECKED_ROWS = 20

# A known dispersion that is not true

# A fit that spends this share of the rows can pass noise off as signal. A Poisson fit to
# monthly road deaths, at 0.88, left residuals that hid a dispersion of 34.
ROUGH_SHARE = 0.2
# Smoother fits are then tried at these rises in log(alpha). One must gain this much deviance
# by a dispersion of at least this, which labels of weight one cannot reach.
SMOOTHER_BY, DISPERSION_GAIN, HIDDEN_DISPERSION = (3, 6, 9, 12, 15), 20, 1.5
# Centiles that collapsed around weighted rows spent about as many degrees of freedom as there
# were rows. Sound ones spent under a fifth.
COLLAPSED_SHARE = 0.5
# Fewer observations than this cannot show a curve.
FEWEST_OBSERVATIONS = 5

# Correlated residuals

# They are looked for among this many rows, in the caller's order.
SERIAL_ROWS = 500
# A correlation of 0.2 makes the variance of a smooth fit half as large again. It must
# also be this many standard errors.
SERIAL_CORRELATION, SERIAL_Z = 0.2, 3.5
# On 1,500 rows, GML spent 19% of them on AR(1) errors with a coefficient of 0.7.
SERIES_SHARE = 0.1
# The residuals have a cycle if one sine of at least so many periods holds this share of their
# variance. This only chooses the wording of a note.
FEWEST_CYCLES, CYCLE_SHARE = 5, 0.3
