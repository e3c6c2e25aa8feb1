"""Markdown tables, printed a row at a time because rows are slow to come."""

from collections.abc import Iterable, Sequence

Row = Sequence[str | float | None]


def print_table(title: str, columns: Sequence[str], rows: Iterable[Row]) -> None:
    """Print numbers to three significant digits."""
    print(f"## {title}\n\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")
    for row in rows:
        print(f"| {' | '.join(map(_cell, row))} |", flush=True)
    print()


def _cell(value: str | float | None) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    return f"{value:.3f}" if value <= 1 else f"{value:.3g}"
