"""When the visits were."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime
from itertools import pairwise, product

from ...core.errors import InputError

_DAYS_A_YEAR = 365.25
_FORMS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y"),
    *("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%b %d, %Y", "%B %d, %Y"),
)
_TIMES = ("", " %H:%M", " %H:%M:%S", "T%H:%M:%S")


def as_date(text: str | date) -> date:
    """Raises `InputError` for text that is no date, or that could be two, as 3/4/2025 could."""
    readings = set()
    for form, time in product(_FORMS, _TIMES):
        with suppress(ValueError):
            readings.add(datetime.strptime(str(text).strip(), form + time).date())
    if len(readings) != 1:
        raise InputError(f"{text!r} is no date that can be read safely. Write it as 2025-03-31.")
    return readings.pop()


def years_of(dates: Sequence[date]) -> list[float]:
    """From the first to each. Raises `InputError` if they are not in order."""
    if any(later < earlier for earlier, later in pairwise(dates)):
        raise InputError("By their dates, the visits are not in order. Give the earliest first.")
    return [(each - dates[0]).days / _DAYS_A_YEAR for each in dates]
