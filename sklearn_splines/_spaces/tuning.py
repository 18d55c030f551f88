"""The tuned constants of the terms' bases: how large they start, and how far they grow."""

# A first basis has this multiple of the fourth root of the number of distinct sites,
# within these bounds. The best number of knots for a cubic spline grows as the fifth
# root of the rows, and a basis that proves too small is doubled.
CURVE_KNOTS_FACTOR, FIRST_CURVE_KNOTS = 2.6, (20, 72)
SURFACE_CENTRES_FACTOR, FIRST_SURFACE_CENTRES = 12, (80, 200)
# A smaller automatic basis is made of the smoothest functions on this many knots.
MIN_KNOTS = FIRST_CURVE_KNOTS[0]
# The functions in each block of an interaction, by the number of its smooth columns.
FIRST_PRODUCT_SIZES = {1: 10, 2: 30, 3: 60}
# The margins of an interaction get this many knots more than its blocks have functions.
MARGIN_SPARE_KNOTS = 10
# A functional's rows are dense anyway, so its basis may as well start large.
FIRST_FUNCTIONAL_KNOTS, MOST_FUNCTIONAL_KNOTS = 200, 1600

# Setting up a basis takes an eigendecomposition, so these bound it to a few seconds.
MOST_CURVE_KNOTS, MOST_SURFACE_CENTRES, MOST_PRODUCTS = 1300, 2000, 500
# Constraints cost far more for each knot, and a constrained curve needs fewer.
MOST_CONSTRAINED_KNOTS = 100
# The unpenalized polynomials of a thin plate may take half of the limit on coefficients.
MOST_POLYNOMIALS = 3000

# Beyond this many distinct sites, those with the smallest hashes stand for all. That is
# five sites for each function of the largest basis.
MAX_SITES = 10_000

# A gap or a range counts as wide at this many times the typical one. A cubic's
# covariance grows as the cube of distance, so such a range costs it four digits.
WIDE = 30
# Knots closer than this share of the interquartile range are merged.
CLOSE_KNOTS = 1e-7
# Centres are picked farthest first from a sample this many times as large. A larger one
# would spread them evenly over the region, and a smaller one as the data lie.
CANDIDATES_PER_CENTRE = 6
