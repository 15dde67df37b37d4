"""Forecasts with chosen errors, and the scores that come of them."""

import io
from datetime import datetime, timedelta

from django.core.management import call_command

from addcom.compliance.rules.years import year_slots
from addcom.compliance.services.scoring import detail, results
from addcom.core.manila import MANILA
from tests.support.data import load_csv


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=MANILA)


def forecast(errors, start="2024-12-26 00:00", unit="SUN", minutes=60):
    """Successive intervals from `start`. Nothing is metered, so at 100 MW the forecast is the error."""
    ends = (at(start) + timedelta(minutes=minutes * n) for n in range(1, len(errors) + 1))
    rows = "".join(f"{unit},{end:%Y-%m-%d %H:%M},{e},{e},0\n" for end, e in zip(ends, errors, strict=True))
    return load_csv(f"unit,interval_end,il_mw,po_mw,mq_mwh\n{rows}", "forecasts.csv", minutes)


def score(unit="SUN", year=2025):
    return next(found for found in results.fresh(year).scores if found.unit == unit)


def counts(unit="SUN", year=2025):
    found = score(unit, year)
    return found.scored, found.excluded, found.missing


def excluded(unit="SUN", year=2025):
    """By the time of day at which each excluded interval ends: its reason and source."""
    with detail.opened(year, score(unit, year)) as own:
        rows = own.intervals(year_slots(year), "excluded")
    return {f"{row['interval_end']:%d %H:%M}": (row["reason"], row["source"]) for row in rows}


def run(*arguments):
    output, messages = io.StringIO(), io.StringIO()
    call_command(*arguments, stdout=output, stderr=messages)
    return output.getvalue().splitlines(), messages.getvalue()
