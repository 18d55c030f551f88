"""The tuned constants of the losses and of their iteration."""

# The iteration. A step's gain is measured in deviance over dispersion.

# Newton's method needs under ten steps. Only a fit that runs off to infinity takes more.
MAX_STEPS = 100
# This many halvings shorten a step to 1e-9 of its length.
MAX_HALVINGS = 30
# A gain of 1e-9 is a step of 3e-5 standard errors, and taking it squares that error.
CLOSE_GAIN = 1e-9
# An iteration that stalls still counts as converged within 0.01 standard errors.
CONVERGED_GAIN = 1e-4
# Below this gain for each row, the observed curvature is taken to be safe to use.
NEAR_GAIN_PER_ROW = 0.5
# About how many passes a search takes. It only weighs the cost of trying an interaction.
PASSES_PER_FIT = 20

# The first guess at lambda, from the working problems

GUESS_ROUNDS = 7
# Early weights are poor, so log(alpha) may fall by no more than this in a round.
GUESS_DROP = 6
# The steps and the tolerance of the search while the weights move, and once they settle.
GUESS_EARLY, GUESS_SETTLED = (3, 0.1), (20, 1e-3)
# The weights have settled when the deviance changes by less than this share.
GUESS_SETTLED_SHARE = 1e-2

# Too little information

# The usual rule for logistic regression asks for ten events for each coefficient.
EVENTS_PER_COLUMN = 10
# Variances grow by this factor as fitted probabilities come within about 1e-6 of 0 or 1.
INFORMATION_LOST = 1e5

# With this many draws, the share beyond a 2.5% quantile is right to 0.25 points.
PREDICTION_DRAWS = 4000
