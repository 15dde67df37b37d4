"""When a period can be billed, when its statements are due, and how old a debt is."""

from datetime import date
from functools import cache

from addcom.market.rules.calendar import Period
from addcom.market.rules.intervals import period_days, period_of, shift_period
from addcom.market.rules.rulebook import Rulebook

NOTICE = Period(5, "working day", "House")  # The least time from a statement's issue to its due date.
AGES = {  # By the first and the last day overdue.
    "1 to 30 days": (1, 30),
    "31 to 60 days": (31, 60),
    "61 to 90 days": (61, 90),
    "Over 90 days": (91, 100_000),
}


@cache
def last_day(period: str) -> date:
    return period_days(period)[1]


def last_ended(today: date) -> str:
    return shift_period(period_of(today), -1)


def due_date(period: str, book: Rulebook, issued: date) -> date:
    """Return the 25th of the month after the period or the next working day, but give notice (house)."""
    day = book.value("statement_due_day", last_day(period))
    regular = book.calendar.on_or_after(date.fromisoformat(f"{shift_period(period, 1)}-{day:02}"))
    return max(regular, book.calendar.count(issued, NOTICE).last_day)
