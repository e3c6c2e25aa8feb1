"""When the visits were."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from itertools import pairwise

from ...core.errors import InputError

_DAYS_A_YEAR = 365.25
_FORMS = (  # 3/4/2025 is not among them: it is March in one country and April in another.
    re.compile(r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)([ T][\d:]+)?"),
    re.compile(r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"),
    re.compile(r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})"),
)


def as_date(text: str | date) -> date:
    """Raises `InputError` for text that is no date, or that could be two."""
    for form in _FORMS:
        if found := form.fullmatch(str(text).strip()):
            with suppress(ValueError):
                return date(**{name: int(part) for name, part in found.groupdict().items()})
    raise InputError(f"{text!r} is no date that can be read safely. Write it as 2025-03-31.")


def years_of(dates: Sequence[date]) -> list[float]:
    """From the first to each. Raises `InputError` if they are not in order."""
    if any(later < earlier for earlier, later in pairwise(dates)):
        raise InputError("By their dates, the visits are not in order. Give the earliest first.")
    return [(each - dates[0]).days / _DAYS_A_YEAR for each in dates]
