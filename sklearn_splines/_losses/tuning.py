"""The tuned constants of the losses and of their iteration."""

# The counts are means over 30 simulated binomial, Poisson and gamma fits of five curves to
# 500 rows. With these values, a fit took 15.3 passes of the iteration.

# The iteration. A step's gain is measured in deviance over dispersion.

# From a constant, with a small lambda, Newton's method took at most nine steps. The limit
# is for a fit that runs off to infinity.
MAX_STEPS = 100
# A gain of 1e-9 is a step of 3e-5 standard errors, and taking it squares that error.
CLOSE_GAIN = 1e-9
# An iteration that stalls still counts as converged within 0.01 standard errors.
CONVERGED_GAIN = 1e-4
# Below this gain for each row, the observed curvature is taken to be safe to use. With no such
# limit, fits of a spread to tiny tables did not converge.
NEAR_GAIN_PER_ROW = 0.5
# The filter divides by each row's information, so that is at least this share of the mean.
LEAST_INFORMATION = 1e-12

# A pass for the scores costs about as much as the cross-products of this many dense columns. At
# most so many such passes follow each step.
CHORD_COLUMNS, MOST_CHORDS = 40, 12
# A large problem takes up to this many, and stops within 0.03 standard errors of the mode.
LARGE_CHORDS, LARGE_CLOSE_GAIN = 60, 1e-3
# From so many rows and coefficients, an exact fit takes them even if its columns are banded. A
# logistic fit of ten curves then sums three Gram matrices in place of six, for the same mode.
# With six curves nothing was gained.
LONG_ROWS, LONG_COEFFICIENTS, LONG_CHORDS = 50_000, 400, 4
# Their steps on the constant fit's matrix end at the first gain, and later ones at the second.
# Below the third, one step of Newton's reaches the mode without them.
FIRST_CHORD_GAIN, LAST_CHORD_GAIN, ONE_STEP_GAIN = 100.0, 1e-5, 1e-2
# This share of such steps may fail, and be tried again at a quarter of the length.
FAILED_CHORD_SHARE = 0.075
# A large problem keeps its Gram matrix through a last step of up to this squared length, in
# standard errors. A long, exact one does if the predictors' root mean square move is under the
# second, which is also about the relative error that this leaves in the weights.
SAME_GRAM_STEP, SAME_GRAM_MOVE = 30, 1e-4
# With less than this share of the deviance left, the weights move too fast for the short cuts.
# They made the effects of classes with 97% accuracy a fifth too small.
SEPARATED_SHARE = 0.3
# From this many coefficients a search ends early, as one with a sparse factor does.
COSTLY_FROM = 1000

# This far below a search's start in log(alpha), a typical effect is shrunk by 0.2%.
NEARLY_FREE = 6

# The first guess at lambda, from the working problems

# With no guess a fit took 24.1 passes, with 3 rounds 19.1, and with 14 rounds 14.8.
GUESS_ROUNDS = 7
# The most steps, and the tolerance, of the search in each round.
GUESS_SEARCH = 20, 1e-3
# The weights are stable when the deviance changes by less than this share. At 0.1 a fit
# took 16.0 passes, and at 0.001 it took 15.6.
GUESS_STABLE_SHARE = 1e-2
# On many rows they also are if the next step promises less than this share.
GUESS_STABLE_GAIN = 1e-3
# In each round a large problem iterates until a step gains less than the first number. After
# the first, it moves log(alpha) by at most the second: further off, its working problem is no
# guide.
GUESS_GAIN, GUESS_REACH = 3.0, 3.0

# Many classes

# With more than this, the matrix of their contrasts alone takes seconds to work with.
MAX_CLASSES = 1000
# Each ordered class has a threshold, and so a column for every row.
MAX_ORDERED_CLASSES = 200
# A block of rows has at most this many numbers in its rows' information.
INFORMATION_NUMBERS = 1e7

# Too little information

# The usual rule for logistic regression asks for ten events for each coefficient. With six
# curves, pooling left a median 0.4 of the excess log loss at about 5 events for each, 0.76
# at 10 and 1.04 at 20.
EVENTS_PER_COLUMN = 10
# A diverging predictor still grows by 1% to 4% in a step, depending on the link. One that
# has converged moves by under 1e-5 of itself.
STILL_MOVING = 1e-3
# A sample of so many rows is tried first. On 400,000 labels that saves an eighth of the time.
SEPARATION_ROWS = 4000
# A label with so little deviance has odds of 20,000 to one.
CERTAIN_DEVIANCE = 1e-4

# Links that can leave the range

# An optimum inside the range is reached in fewer steps than this.
STEPS_INSIDE = 15
# A mean within this share of the edge is taken to carry the information that it has there.
INFORMATION_MARGIN = 0.05
# The margins by which responses are moved off an edge, in turn. The last one changes the
# deviance by about 4e-6 of the mean response for each row on the edge.
MARGINS = 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7

# The dispersion

# A fit that spends this share of the rows can pass noise off as signal. A Poisson fit to
# monthly road deaths, at 0.88, left residuals that hid a dispersion of 34.
ROUGH_SHARE = 0.2
# The mean skew is above -1. This keeps the divisor in Fletcher's estimate from zero.
LEAST_SKEW = -0.9
# Responses are overdispersed at this dispersion, where a 95% interval covers only 89%. It
# must also be this many standard errors above one, which chance gives once in 4,000 fits.
OVERDISPERSION, OVERDISPERSION_Z = 1.5, 3.5

# Proportions and excess zeros

# A beta's log density is a difference of terms as large as its precision, and beyond this it is
# lost in their rounding. The proportions are then exact to four digits.
LARGEST_PRECISION = 1e8
# This ridge on the logit of a structural zero, for each row, moves even a steep effect by under
# 1e-5. With no excess zeros, it holds their chance at about 1e-7.
LOGIT_RIDGE = 1e-9
# A logit with this standard error could be that of any chance at all, unless it is further out
# still.
UNKNOWN_LOGIT = 10.0
# So many terms give the information on a shape of one to 5%, and on a larger one to far less.
SHAPE_TERMS = 30

# Prediction intervals

# The predictor's posterior is averaged over the first number of nodes while its variance is
# under this share of the noise's, which gives a tail's probability to 1e-5. Otherwise it takes
# the second, which gives the quantile to 0.08 standard deviations even if there is no noise.
FEW_NODES, MANY_NODES, NARROW_POSTERIOR = 7, 61, 0.2
# This many halvings find a quantile to 3e-9 standard deviations.
HALVINGS = 32
# The log scale's posterior takes this many nodes, which is exact to its ninth moment.
SCALE_NODES = 5

# A location and a scale

# Two constants take two observations, and one more is needed to judge them by.
FEWEST_SCALE_ROWS = 3
# The limits of the scale, as multiples of the noise about a least-squares fit and of y's
# spread. In the motorcycle data, the quiet phase has a fifteenth of that noise.
SMALLEST_SCALE, LARGEST_SCALE = 1e-3, 1e3
# The start needs only a rough centre and spread, so those are from about this many rows.
SPREAD_ROWS = 4000
# Under censoring a change of scale can pass for one of location, so its effects get a prior
# that is a share of the location's. It runs from the first of these, if the information is all
# exact, to the second if it is all censored: a mean of 0.7 to 0.1 in the log scale. With a
# share of 1, a constant scale of units that were inspected once was wrong by up to a factor of
# 15, not 1.7. A scale that truly varies had the same error with 50% of the rows censored, and
# a fifth less with 90%.
SCALE_EFFECT_SIZES = 0.07, 0.01
# The log of the bounds' spread is about this far from that of the values which they hide.
ROUGH_SCALE = 2.0
# A truncated row's information is an integral over its time at risk, by this many nodes. It
# goes back at most the second number of scales.
RISK_NODES, RISK_REACH = 12, 15.0
# A bound this many spreads from the centre says no more than an open side.
REMOTE_BOUND = 10
# A log scale with this standard error is unknown. One residual degree of freedom gives 0.7.
UNKNOWN_SCALE = 3.0
# A level that is censored throughout has a wrong interval if its rows reject the nearer end by
# twice the deviance that 95% allows. Fewer rows than this could all pass their median by a
# chance of over one in a thousand.
REJECTED_END, FEWEST_CENSORED_ROWS = 7.7, 10
# A restricted fit stops within 1e-5 standard errors, and remembers this many of its steps.
RESTRICTED_GAIN, SECANT_PAIRS = 1e-10, 8
# A secant with less than this share of the expected curvature would ask for an endless step.
LEAST_BEND = 1e-3
# The lowest, first and highest of Student's degrees of freedom. With v of them, the scale
# collapses if the location can pass through v / (v + 1) of the rows.
STUDENT_DF = 2.0, 5.0, 200.0

# Under censoring, a row's information depends on its own response, and an early failure has a
# large score but almost none. So in the posterior, this share of it is the score's outer
# product, which has the same mean. Without that, a 5% test of a useless curve on 138 rows
# rejected 21% of the time. With it that is 3% to 9%, and a half did no better.
SCORE_SHARE = 0.25

# Cox's model

# Times that agree to so many bits, or twelve digits, are tied.
TIME_BITS = 40
# For the information, times are merged until this share of the risk set has come or gone. So
# none are while under 1,000 rows are at risk.
MERGED_SHARE = 1e-3
# Weights can count more tied events than there are rows. Efron's steps then stop at this many.
MOST_TIE_STEPS = 1000
# A penalized part with fewer degrees of freedom is left out of the test of proportionality.
TESTED_EDF = 0.5

# Quantiles

# The pilot fits a location and a spread this many times. At first y is drawn in to the second
# number of times its central 90% range, and then the residuals to the third number of spreads.
PILOT_ROUNDS, FAR_RESPONSE, WILD_RESIDUAL = 2, 2.0, 5.0
# This share of the spread is added to a residual's size, whose log would have a long lower
# tail.
SIZE_FLOOR = 0.2
# Exact data have no spread, and get this share of y's range.
LEAST_SPREAD = 1e-5
# The loss's constants are from about this many rows.
CALIBRATION_ROWS = 50_000
# The bandwidth is this many standard errors of a quantile of one row, over the cube root of the
# number of rows for each degree of freedom. Twice that lowered the error by 5%, but intervals
# for the 0.9 quantile of 200 skewed rows then covered 88% instead of 91%.
BANDWIDTH = 0.35
# It is set again at most so many times, while the share of rows below a fit is off by so many
# standard errors.
CALIBRATION_ROUNDS, CALIBRATION_Z = 3, 3.0
# With nothing penalized it is cut to this share, which leaves the fit within a twentieth of a
# standard error of the linear program's.
TEXTBOOK_BANDWIDTH = 1 / 256
# After so many steps the iteration starts again at a wide bandwidth. Each stage divides that by
# the second number, and ends at the third number's gain.
DIRECT_STEPS, SHARPENING, STAGE_GAIN = 12, 4.0, 1e-2
# The share of the secant's slope that is added to the curvature.
SECANT_SHARE = 1e-3
# An outer quantile with fewer rows than this beyond it gets a warning.
FEWEST_BEYOND = 5
