"""Tools that every layer may use, and that know nothing of tables or splines."""

from . import rules
from .blas import blas_threads_for, one_blas_thread
from .clock import OutOfTime, check_time, time_checker, time_limit
from .compiled import COMPILED_FROM, compiled, inlined, plain, subroutine, vectorized
from .registry import Registry
from .specification import Specification, publish, with_field
from .status import status_line
from .threads import in_threads, waited_for
from .user_function import NotFinite, check_rows_are_apart, checked_call, difference
from .warning import SEE_CHECKS, held_warnings, warn
