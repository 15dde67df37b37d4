"""Intervals, periods, working days and dated parameters."""

from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from addcom.core.errors import Invalid
from addcom.core.manila import MANILA
from addcom.market.rules import intervals
from addcom.market.rules.calendar import Calendar, Period
from addcom.market.rules.intervals import parse_slot
from addcom.market.rules.parameters import PARAMETERS
from addcom.market.rules.rulebook import Measure, Rulebook

FIVE_DAYS = Period(5, "working day", "")


def test_a_trading_day_runs_from_0005_to_midnight():
    day = date(2026, 6, 25)
    first, last = parse_slot("2026-06-25 00:05"), parse_slot("2026-06-26 00:00")
    assert (intervals.first_slot(day), intervals.last_slot(day), last - first) == (first, last, 287)
    assert [intervals.trading_day(slot).day for slot in (first - 1, first, last, last + 1)] == [
        24,
        25,
        25,
        26,
    ]
    assert intervals.describe(first, last) == "25 Jun 2026, 00:05–24:00"
    assert intervals.describe(last, last) == "25 Jun 2026, 24:00"
    assert intervals.describe(last, last + 1) == "25 Jun 2026, 24:00 to 26 Jun 2026, 00:05"


@pytest.mark.parametrize(
    "text", ["2026-06-25 24:00", "2026-06-26", " 2026-06-26T00:00:00 ", "2026-06-25T16:00Z"]
)
def test_spellings_of_one_interval(text):
    assert intervals.end_time(parse_slot(text)) == datetime(2026, 6, 26)


@pytest.mark.parametrize(
    "text", ["2026-06-25 14:03", "2026-06-25 14:05:01", "soon", "1999-12-31 23:55", "2100-01-01"]
)
def test_a_time_that_names_no_interval_is_refused(text):
    with pytest.raises(Invalid):
        parse_slot(text)


def test_days_are_read_and_listed():
    day = intervals.parse_day(" 2026-06-30")
    assert intervals.days_between(day, date(2026, 7, 1)) == [date(2026, 6, 30), date(2026, 7, 1)]
    with pytest.raises(Invalid, match="outside 2000 to 2099"):
        intervals.parse_day("2100-01-01")


def test_the_last_interval_to_have_ended():
    assert intervals.slot_before(datetime(2026, 6, 25, 6, 4, 59, tzinfo=UTC)) == parse_slot(
        "2026-06-25 14:00"
    )


def test_a_billing_period_runs_from_the_26th_to_the_25th():
    assert intervals.period_days("2026-06") == (date(2026, 5, 26), date(2026, 6, 25))
    assert intervals.period_days("2027-01") == (date(2026, 12, 26), date(2027, 1, 25))
    assert [intervals.period_of(date(2026, 12, day)) for day in (25, 26)] == ["2026-12", "2027-01"]
    for text in ("2026-13", "2026-6", "June"):
        with pytest.raises(Invalid, match="billing period"):
            intervals.period_days(text)


def test_a_count_shows_the_days_counted_and_skipped():
    deadline = Calendar().count(date(2026, 6, 10), Period(2, "working day", ""))
    assert [(day.day.day, day.number, day.why_skipped) for day in deadline.days] == [
        (11, 1, ""),
        (12, None, "Independence Day"),
        (13, None, "Saturday"),
        (14, None, "Sunday"),
        (15, 2, ""),
    ]
    assert (deadline.start, deadline.last_day, str(deadline.period)) == (
        date(2026, 6, 10),
        date(2026, 6, 15),
        "2 working days",
    )


def test_an_added_holiday_is_skipped():
    calendar = Calendar(added={date(2026, 7, 7): "Typhoon"})
    assert calendar.count(date(2026, 7, 6), FIVE_DAYS).last_day == date(2026, 7, 14)
    assert [calendar.on_or_after(date(2026, 7, day)).day for day in (4, 6, 7)] == [6, 6, 8]


def test_a_struck_holiday_counts_only_for_periods_that_were_running():
    struck_at = datetime(2026, 6, 8, 12, tzinfo=MANILA)
    calendar, monday = Calendar(struck={date(2026, 6, 12): struck_at}), date(2026, 6, 8)
    assert calendar.count(monday, FIVE_DAYS).last_day == date(2026, 6, 16)
    assert calendar.count(monday, FIVE_DAYS, struck_at).last_day == date(2026, 6, 16)
    assert calendar.count(monday, FIVE_DAYS, struck_at.replace(hour=13)).last_day == date(2026, 6, 15)
    assert calendar.on_or_after(date(2026, 6, 12)) == date(2026, 6, 12)


def test_calendar_periods_skip_nothing():
    book = Rulebook()
    assert book.deadline("discrepancy_report", date(2026, 6, 6)).last_day == date(2026, 6, 20)
    assert book.deadline("annual_report", date(2025, 12, 25)).last_day == date(2026, 2, 25)
    assert book.deadline("filing_MOT", date(2024, 2, 29)).last_day == date(2025, 2, 28)
    assert str(book.period("filing_MOT", date(2026, 1, 1))) == "1 year"


def test_business_days_can_be_read_as_calendar_days_from_a_date():
    book = Rulebook(changes=[("business_days", date(2026, 6, 25), "calendar")])
    assert book.deadline("documents", date(2026, 6, 25)).last_day == date(2026, 8, 24)
    assert book.deadline("documents", date(2026, 6, 25), on=date(2026, 6, 24)).last_day == date(2026, 9, 21)
    assert book.deadline("decision", date(2026, 6, 25)).last_day == date(2026, 7, 15)


def test_the_latest_value_in_force_applies_and_an_issuance_outranks_it():
    changes = [("filing_SEC", date(2026, 1, 1), "10"), ("filing_SEC", date(2026, 6, 1), "20")]
    measures = [
        Measure("A", date(2026, 6, 10), None, {"filing_SEC": "30"}),
        Measure("B", date(2026, 6, 12), date(2026, 6, 13), {"filing_SEC": "40"}),
    ]
    book = Rulebook(changes=changes, measures=measures)
    days = [date(2025, 12, 31), date(2026, 1, 1), *(date(2026, 6, day) for day in (9, 10, 12, 13, 14))]
    assert [book.value("filing_SEC", day) for day in days] == [14, 10, 20, 30, 40, 40, 30]
    assert book.period("filing_SEC", days[-1]).clause == "BSM 10.2.1 d; A"
    assert book.value("filing_AP", days[-1]) == 14


@pytest.mark.parametrize(
    ("name", "good", "value", "bad"),
    [
        ("decision", " 365", 365, ["0", "366", "1.5", "", "²"]),
        ("filing_MOT", "1", 1, ["11"]),
        ("deviation_percent", "100", Decimal(100), ["-1", "100.1", "NaN", "x", "0.0000000001"]),
        ("rate_impact", "0", Decimal(0), []),
        ("rate_impact", "0.000000001", Decimal("1e-9"), []),
        ("sec_technologies", "Oil, gas", ("oil", "gas"), ["", "oil, peat"]),
        ("business_days", "calendar", "calendar", ["lunar"]),
    ],
)
def test_what_a_parameter_accepts(name, good, value, bad):
    assert PARAMETERS[name].parse(good) == value
    for text in bad:
        with pytest.raises(Invalid, match=PARAMETERS[name].label):
            PARAMETERS[name].parse(text)


def test_a_parameter_is_written_with_its_unit():
    names = ("decision", "filing_MOT", "deviation_mwh", "deviation_percent")
    written = [PARAMETERS[name].written(PARAMETERS[name].default) for name in names]
    assert written == ["14 working days", "1 year", "1 MWh", "1.5%"]
