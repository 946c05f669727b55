"""The HTML report, its figures, and limits."""

from typing import TYPE_CHECKING

from vnabench._lazy import lazy_exports

if TYPE_CHECKING:
    from vnabench.analysis.limits import Limit, LimitResult, check_limits, validate_limits
    from vnabench.report.batch import write_batch_summary
    from vnabench.report.comparison import report_of_networks
    from vnabench.report.content import BatchRow, Check, Circle, Report
    from vnabench.report.figures import (
        budget_figure,
        circle_figure,
        magnitude_figure,
        phase_figure,
        residual_figure,
        smith_figure,
    )
    from vnabench.report.junit import write_junit
    from vnabench.report.page import write_report
else:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            ".batch": ["write_batch_summary"],
            ".comparison": ["report_of_networks"],
            ".content": ["BatchRow", "Check", "Circle", "Report"],
            ".figures": [
                "budget_figure",
                "circle_figure",
                "magnitude_figure",
                "phase_figure",
                "residual_figure",
                "smith_figure",
            ],
            ".junit": ["write_junit"],
            "..analysis.limits": ["Limit", "LimitResult", "check_limits", "validate_limits"],
            ".page": ["write_report"],
        },
    )

__all__ = [
    "BatchRow",
    "Check",
    "Circle",
    "Limit",
    "LimitResult",
    "Report",
    "budget_figure",
    "check_limits",
    "circle_figure",
    "magnitude_figure",
    "phase_figure",
    "report_of_networks",
    "residual_figure",
    "smith_figure",
    "validate_limits",
    "write_batch_summary",
    "write_junit",
    "write_report",
]
