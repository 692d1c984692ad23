"""Numbers for sentences, in no more digits than an answer supports. Files keep every digit."""

import math
from decimal import ROUND_CEILING, ROUND_HALF_UP, Context, Decimal

DIGITS = 3
NOISE = 1e-9
"""Less than this is what a solver leaves in place of 0."""
PLAIN = (1e-4, 1e15)
"""The sizes that are written without a power of ten."""


def significant(value: float, digits: int = DIGITS, up: bool = False) -> float:
    """The value to so many significant figures. A least size goes `up`, so that it still does."""
    if not math.isfinite(value) or abs(value) < NOISE:
        return 0.0 if math.isfinite(value) else value
    context = Context(digits, ROUND_CEILING if up else ROUND_HALF_UP)
    return float(context.plus(Decimal(f"{value:.12g}")))  # 0.1 + 0.2 does not go up to 0.301


def rounded(value: float | None, digits: int = DIGITS, up: bool = False) -> str:
    """The same as text: 680.94 is "681", and 16,648 is "16,600"."""
    if value is None or not math.isfinite(value):
        return "-"
    value = significant(value, digits, up)
    return f"{value:,.15g}" if PLAIN[0] <= abs(value) < PLAIN[1] else f"{value:g}"


def rounded_span(*values: float, digits: int = DIGITS) -> list[str]:
    """Figures of one range, to the second figure of its width: 412, 517 and 806 end in tens."""
    known = [value for value in values if math.isfinite(value)]
    width = max(known, default=0) - min(known, default=0)
    if width < NOISE:
        return [rounded(value, digits) for value in values]
    last = math.floor(math.log10(width)) - 1

    def figures(value: float) -> int:
        if not math.isfinite(value) or abs(value) < NOISE:
            return digits
        # Two at least, or the low end of a wide range would be lost.
        return min(max(math.floor(math.log10(abs(value))) - last + 1, 2), digits)

    return [rounded(value, figures(value)) for value in values]
