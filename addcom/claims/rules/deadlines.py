"""The three deadlines of a claim (BSM 10.2), and when to warn of one."""

from collections.abc import Iterator
from datetime import date, timedelta

from addcom.market.rules import runs
from addcom.market.rules.calendar import Calendar
from addcom.market.rules.conditions import EVENT_CONDITIONS
from addcom.market.rules.events import Timeline
from addcom.market.rules.intervals import days_between, trading_day
from addcom.market.rules.runs import Run

STEPS = ("filing", "documents", "decision")
WARN_WORKING_DAYS = (1, 2, 5)
WARN_YEAR_DAYS = 30
LAST_STAGES = ("2 working", "1 working")  # These also go to whoever is in charge.


def parameter_for(step: str, condition: str) -> str:
    """Name the parameter that sets the length of a step."""
    if step == "filing" or (step, condition) == ("decision", "SEC"):
        return f"{step}_{condition}"
    return step


def filing_starts(
    condition: str, region: str, day_runs: list[Run], timeline: Timeline
) -> Iterator[tuple[Run, date | None]]:
    """Cut a day's runs by the date that filing counts from (BSM 10.2.1); None while an event is open."""
    if condition not in EVENT_CONDITIONS:
        yield from ((run, trading_day(run[0])) for run in day_runs)
        return
    events = timeline.events.get((condition, region), [])
    for run in runs.intersect(day_runs, events) + runs.subtract(day_runs, events):
        after = timeline.resumption(condition, region, run[1])
        yield run, None if after is None else trading_day(after)


def warning_stage(calendar: Calendar, today: date, last_day: date, a_year_long: bool) -> str | None:
    """Name the latest warning that is due, so that one missed in downtime is made up for, once."""
    if not 0 <= (last_day - today).days <= WARN_YEAR_DAYS:
        return None
    left = sum(not calendar.why_closed(day) for day in days_between(today + timedelta(days=1), last_day))
    for stage in WARN_WORKING_DAYS:
        if left <= stage:
            return f"{stage} working"
    return f"{WARN_YEAR_DAYS} calendar" if a_year_long else None
