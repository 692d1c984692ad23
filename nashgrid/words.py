"""What the terminal, the plots and the report all call things."""

from market.result import Result
from nashgrid.terminal import counted, figure

REPORT = "report.html"
HEADLINES = {
    "mean_price": "mean price",
    "peak_price": "peak price",
    "max_price_std": "largest standard deviation",
}
"""The main figures of a summary, all in $/MWh."""
POINT_HEADS = {"total_storage": "storage, MWh", **HEADLINES, "max_price_std": "largest std"}
"""The main figures of a sweep's points, as narrow headings."""
_ACCOUNTS = {
    "consumer_payments": "consumers pay",
    "firm_revenue": "firms' revenue",
    "firm_cost": "firms' costs",
    "firm_profit": "firms' profit",
}


def account(item: str) -> str:
    return _ACCOUNTS.get(item, item.replace("_", " "))


def price_level(result: Result) -> str:
    summary = result.summary
    return (
        f"the mean price is {figure(summary['mean_price'])} $/MWh,"
        f" and the peak {figure(summary['peak_price'])} $/MWh"
    )


def effort(result: Result) -> str:
    method = result.method.replace("newton", "Newton's method").replace("+", " and ")
    return f"{counted(result.iterations, 'round')} of {method} in {result.solve_seconds:.2f} s"


def duration(hours: float) -> str:
    count, unit = (hours / 24, "day") if hours >= 24 and hours % 24 == 0 else (hours, "hour")
    return f"{count:,.5g} {unit}{'s' * (count != 1)}"


def horizon(result: Result) -> str:
    return duration(result.case.steps * result.case.step_hours)


def as_given(value: object) -> str:
    """A varied value, with none of its digits rounded away."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)
