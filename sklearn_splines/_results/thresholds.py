"""What counts as evidence against a fit."""

# A near-interpolant

# It leaves under this share of the degrees of freedom to the residuals. Exact data are
# rightly interpolated, so it must also miss left-out rows by this share of what the curves
# have to explain.
LEAST_RESIDUAL_SHARE, UNPREDICTED_SHARE = 0.1, 0.05

# Rounding in an exact fit

# It may move the fit by this share of y's standard deviation. Interpolating thin plates on 330
# sites stayed under 1e-6 up to order 3. At lam=0, a column with ties beside another had 0.015.
MOST_ROUNDING = 1e-3

# A known dispersion that is not true

# Beside a rough fit, smoother ones are tried at these rises in log(alpha). One must gain this
# much deviance by a dispersion of at least this, which labels of weight one cannot reach.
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

# A lambda this near its upper bound leaves under 1e-5 degrees of freedom.
VANISHED = 6
