"""The tuned constants of the terms' bases: how large they start, and how far they grow."""

# The figures are from small simulations. An error is a mean square against the true
# function.

# A first basis has this multiple of the fourth root of the number of distinct sites, within
# these bounds. That outpaces a cubic spline's best degrees of freedom, which grow as the
# fifth root, and a basis that proves too small is doubled. On 600 and 6,000 rows, starting
# from 10 to 72 knots changed the error by under 3%, but 10 took about twice the
# factorizations.
CURVE_KNOTS_FACTOR, FIRST_CURVE_KNOTS = 2.6, (20, 72)
# On 3,000 rows this gives 88 centres. Starting from 45 gave 0.93 of the error, and from 180
# gave 0.99.
SURFACE_CENTRES_FACTOR, FIRST_SURFACE_CENTRES = 12, (80, 200)
# An adaptive spline begins with knots at this share of the sites, within bounds. They move once
# a piece spends more degrees of freedom than a full one. Some then stay evenly spread, and the
# rest go where the degrees of freedom are.
PILOT_SHARE, PILOT_KNOTS = 0.25, (40, 160)
FULL_PIECE, EVEN_KNOTS, KNOTS_PER_DF = 0.5, 12, 3.5
# A smaller automatic basis is made of the smoothest functions on this many knots.
MIN_KNOTS = FIRST_CURVE_KNOTS[0]
# The functions in each block of an interaction, by the number of its smooth columns. For
# pairs on 2,000 rows, half and twice these changed the error by about 1%, and half took
# twice the factorizations.
FIRST_PRODUCT_SIZES = {1: 10, 2: 30, 3: 60}
# A functional's rows are dense anyway, so its basis may as well start large. For a smooth
# function on 800 points, starting from 50 or 400 changed the error by at most 0.1%.
FIRST_FUNCTIONAL_KNOTS, MOST_FUNCTIONAL_KNOTS = 200, 1600

# These bound a cost that grows as the cube of the size. On 10,000 rows and one thread, a
# fit took about 7 seconds with the most knots, and 20 with the most centres.
MOST_CURVE_KNOTS, MOST_SURFACE_CENTRES, MOST_PRODUCTS = 1300, 2000, 500
# Constraints make each knot costly. On a steep monotone curve, 200 knots raised the error
# by 4 to 8%, and with little noise 50 raised it 3.4-fold.
MOST_CONSTRAINED_KNOTS = 100
# The unpenalized polynomials of a thin plate may take half of the limit on coefficients.
MOST_POLYNOMIALS = 3000

# Beyond this many distinct sites, those with the smallest hashes stand for all. That is
# five sites for each function of the largest basis. On 50,000 rows, 2,000 sites or all of
# them changed the error of three curves by under 1%.
MAX_SITES = 10_000

# A gap is wide at this many times the median between knots, and a range at this many times
# the interquartile range. A cubic's covariance grows as the cube of distance, so such a
# range costs it four digits. With 20 knots, ignoring a gap of about 90 doubled the error,
# and ignoring one of about 20 raised it by 45%.
WIDE = 30
# By a thin plate's order, how many times as far as the bulk is wide its sites may reach: for
# the dual solver, and for a basis. With one far site among 200, the bulk's fit was unharmed
# just inside these, and lost at ten to a hundred times as far.
DUAL_PLATE_REACH = {1: 3e10, 2: 3e7, 3: 3e3, 4: 100}
PLATE_REACH = {1: 3e12, 2: 3e9, 3: 3e4, 4: 700}
# The generator's values may differ by these factors between all the sites and a tenth of them:
# for the dual solver, and without a warning. On two clusters, at orders 2 to 4, the error began
# to rise at about the second, and the dual solver could fail a little before.
DUAL_PLATE_RANGE, PLATE_RANGE = 1e13, 5e13
# By a sphere's order, the width in degrees of a region that is fitted as a plane. On 200
# sites the sphere's own fit was the plane's at these widths, and lost at a tenth to a
# thousandth of them.
FLAT_DEGREES = {2: 0.01, 3: 0.3, 4: 8.0}
# Near a pole such a region spans many longitudes, and its map is too bent beyond this many.
FLAT_LONGITUDES = 45
# A strip 20 times as long as it is wide is rare on a map, and common with unlike units.
UNLIKE_SPREADS = 20
# Knots closer than this share of the interquartile range are merged.
CLOSE_KNOTS = 1e-7
# Centres are picked farthest first from a sample this many times as large. A larger one
# would spread them evenly over the region, and a smaller one as the data lie. With 80
# centres on uniform data, 3 gave 1.3 times the error and 12 gave 0.8. On heavy-tailed data,
# 3 gave 0.9 and 12 gave 2.1.
CANDIDATES_PER_CENTRE = 6

# Sparse bases

# Beside a sparse term, a factor with more levels than this is sparse too.
SPARSE_LEVELS_FROM = 100
# A mesh takes over from the centres of a surface that has more sites than the dual solver
# takes.
MESH_SITES = 2000
# The cells of a first mesh, and of the finest automatic one, by the number of columns.
FIRST_CELLS, MOST_CELLS = {1: 200, 2: 4096}, {1: 1500, 2: 360_000}
# The finest automatic mesh has at most this many cells for each site.
CELLS_PER_SITE = 1
# A mesh is refined while the fit spends more than this share of its functions that have data.
MESH_FULL_SHARE = 0.15
# Where only dense columns will do, they are the smoothest functions of a mesh with this many
# cells.
DENSE_CELLS = 576
# The even part of a mesh ends this many interquartile ranges beyond the quartiles.
MESH_FENCE = 2
# Further cells widen until they are this many times as wide as the even part.
MESH_REACH = 16
# A penalty's matrix loses twice its order in digits for each tenfold range of lengths. These
# limits, in even cells and by order, leave it about four.
MOST_CELLS_ACROSS = {2: 1500, 3: 200, 4: 70}
WIDEST_CELL = {2: 600, 3: 60, 4: 20}
# A mesh with up to this many times the cells that its sites call for gives up two of those
# digits.
MOST_FINENESS = 16
# Sites that reach further than this many times their bulk keep to centres.
MESH_SPREAD = 100
# A cell is divided if it has this many times its share of a column's values, and at least
# that many values. No part is less than an even cell over the last number.
CROWDED, FEWEST_CROWDED, MOST_SPLIT = 3, 20, 16
# Roughness outside a polygon counts this much, so that the surface is defined there too.
OUTSIDE_WEIGHT = 1e-7
# Below this, with the sites' extent as one, a tension moves a fit by less than rounding would.
LEAST_TENSION = 1e-5
# Nested dissection stops at this many functions. On 166,000, 40 and 100 were within a fifth.
UNDISSECTED = 64

# `Discrete` is dense up to the first number of levels, and can be made so up to the second.
DENSE_DISCRETE, MOST_DENSE_DISCRETE = 400, 3000
MOST_INTEGERS = 5_000_000
# By order, the most levels for each degree of freedom. There the normal equations have lost
# eight digits, and B-splines that are spaced as widely follow the fit to about as many.
LEVELS_PER_DF = {1: 20_000, 2: 200, 3: 40, 4: 20}
