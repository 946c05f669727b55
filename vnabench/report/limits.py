"""The limits that `report` offers: a lazy name must come from within its own package."""

from vnabench.analysis.limits import Limit, LimitResult, check_limits, validate_limits

__all__ = ["Limit", "LimitResult", "check_limits", "validate_limits"]
