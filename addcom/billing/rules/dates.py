"""When a period can be billed, when its statements are due, and how old a debt is."""

from datetime import date

from addcom.market.rules.intervals import period_days, period_of, shift_period
from addcom.market.rules.rulebook import Rulebook

AGES = {  # By the first and the last day overdue.
    "1 to 30 days": (1, 30),
    "31 to 60 days": (31, 60),
    "61 to 90 days": (61, 90),
    "Over 90 days": (91, 100_000),
}


def last_day(period: str) -> date:
    return period_days(period)[1]


def last_ended(today: date) -> str:
    return shift_period(period_of(today), -1)


def due_date(period: str, book: Rulebook) -> date:
    """The 25th of the month after the period, or the next working day (house)."""
    day = book.value("statement_due_day", last_day(period))
    return book.calendar.on_or_after(date.fromisoformat(f"{shift_period(period, 1)}-{day:02}"))


def next_due_date(today: date, book: Rulebook) -> date:
    """The first day after today on which a period's statements fall due."""
    period = last_ended(today)
    while (due := due_date(period, book)) <= today:
        period = shift_period(period, 1)
    return due
