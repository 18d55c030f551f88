"""Tables in, rows out: encoding, weights, blocks, partitions, samples and folds.

`open_input` takes what the caller gave. An `Encoder` turns its table into numbers, and
`Input.training` gives the `Dataset` that all other layers read block by block.
"""

from .blocks import BLOCK_ROWS, in_blocks, rows_per_block
from .cells import Cells
from .censoring import as_events, is_censored, read_bounds, read_entries, read_limits
from .census import MAX_DENSE_LEVELS, MAX_LEVELS
from .classes import Classes, category_order
from .dataset import ArrayDataset, Dataset
from .derived import SCALES, Derived
from .encoder import Encoder, level_name
from .features import FeatureNames, check_columns, check_latitudes
from .folds import Fold, make_folds
from .hashing import hash_rows, hash_sites
from .inputs import Input, ReadTarget, RowFunction
from .opening import open_input
from .rows import Rows, join, with_offset
from .sorting import distinct_rows, n_distinct, sorting_order
from .sparse_rows import ONLY_PREDICTIONS, is_too_wide
from .tables import boolean_columns
from .training import Repeats, Training
from .values import unmasked
from .vectors import (
    has_several_targets,
    is_dask,
    read_numbers,
    read_positions,
    read_targets,
    read_weights,
)
from .warp import Warp
