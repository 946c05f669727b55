from .fit import fit_terminations as fit_terminations
from .fit import sliding_short as sliding_short
from .planning import check_positions as check_positions
from .planning import plan_positions as plan_positions
from .result import SlidingShortResult as SlidingShortResult
