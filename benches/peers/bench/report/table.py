"""Numbers and tables."""

from collections.abc import Iterable
from statistics import median

Row = dict[str, str]
NONE = "–"


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def middle(values: Iterable[float | None]) -> str:
    known = [value for value in values if value is not None]
    return figure(median(known)) if known else NONE


def table(rows: list[Row]) -> str:
    if not rows:
        return ""
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
