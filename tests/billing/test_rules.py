from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from addcom.billing.rules import dates, instalments, queue
from addcom.billing.rules.shares import Memberships
from addcom.market.rules.calendar import Calendar
from addcom.market.rules.rulebook import Rulebook

THRESHOLD = Decimal("0.005")


@pytest.mark.parametrize(
    ("centavos", "mwh", "count", "shown"),
    [
        (500_000, "1000", 1, "0.005"),  # ₱5,000 over a million kWh.
        (500_001, "1000", 4, "0.005001"),
        (500_000, "999.999999999", 4, "0.005001"),
        (1, "0.002", 1, "0.005"),
        (1, "0", 4, None),
    ],
)
def test_the_threshold_is_exact_and_what_is_shown_agrees_with_it(centavos, mwh, count, shown):
    assert instalments.count(centavos, Decimal(mwh), THRESHOLD, 4) == count
    assert instalments.shown_impact(centavos, Decimal(mwh)) == (shown and Decimal(shown))


@pytest.mark.parametrize(
    ("share", "amounts"), [(100, [25] * 4), (103, [26, 26, 26, 25]), (5, [2, 1, 1, 1]), (2, [1, 1])]
)
def test_odd_centavos_go_to_the_earliest_instalments(share, amounts):
    assert instalments.equal(share, 4) == amounts


@given(
    st.lists(st.integers(0, 30) | st.integers(0, 10**14), min_size=1, max_size=6).filter(any),
    st.integers(1, 24),
)
def test_a_schedule_adds_up_by_instalment_and_by_award(shares, count):
    rows = instalments.schedule(shares, count)
    assert [sum(column) for column in zip(*rows, strict=True)] == shares
    assert min(map(min, rows)) >= 0
    amounts = [sum(row) for row in rows]
    assert amounts == sorted(amounts, reverse=True) and amounts[0] - amounts[-1] <= 1


def test_a_membership_lasts_from_its_date_until_the_next():
    members = Memberships([("MILL", date(2026, 8, 25), "NEW"), ("MILL", date(2026, 1, 1), "OLD")])
    days = [date(2025, 12, 31), date(2026, 1, 1), date(2026, 8, 24), date(2026, 8, 25)]
    assert [members.member("MILL", day) for day in days] == ["MILL", "OLD", "OLD", "NEW"]
    assert members.member("OTHER", days[-1]) == "OTHER"


@pytest.mark.parametrize(
    ("period", "issued", "due"),
    [
        ("2026-07", "2026-07-26", "2026-08-25"),
        ("2026-09", "2026-09-26", "2026-10-26"),  # The 25th is a Sunday.
        ("2026-11", "2026-11-26", "2026-12-28"),  # Christmas, then a weekend.
        ("2026-08", "2026-09-18", "2026-09-25"),
        ("2026-08", "2026-09-21", "2026-09-28"),  # Five working days.
        ("2026-07", "2026-10-01", "2026-10-08"),
    ],
)
def test_a_statement_is_due_on_the_25th_or_the_next_working_day_and_gives_notice(period, issued, due):
    assert str(dates.due_date(period, Rulebook(), date.fromisoformat(issued))) == due


def test_a_local_holiday_moves_the_due_date():
    book = Rulebook(Calendar({date(2026, 8, 25): "Typhoon"}))
    assert dates.due_date("2026-07", book, date(2026, 7, 26)) == date(2026, 8, 26)


def test_the_projection_starts_one_recovery_of_a_queue_in_each_period():
    def award(number, category, claim_period, approved_in):
        key = queue.Key("ALPHA", category, claim_period)
        return queue.Pending(number, key, 100, approved_in, date(2026, 1, 1), number, {})

    pending = [award(1, "b", "2026-05", "2026-06"), award(2, "b", "2026-04", "2026-06")]
    pending += [award(3, "a", "2026-05", "2026-06"), award(4, "b", "2026-05", "2026-09")]
    starts = queue.project(pending, "2026-07")
    assert [([one.id for one in turn.awards], period) for turn, period in starts] == [
        ([3], "2026-07"),
        ([2], "2026-07"),
        ([1], "2026-08"),
        ([4], "2026-10"),
    ]


def test_the_last_period_to_have_ended():
    assert [dates.last_ended(date(2026, 7, day)) for day in (25, 26)] == ["2026-06", "2026-07"]


def test_a_member_is_shown_only_the_customers_that_name_it():
    rows = [("MALL", date(2025, 1, 1), "RES_1"), ("MILL", date(2025, 1, 1), "RES_2")]
    assert Memberships(rows).ever_with("RES_1") == {"MALL"}


def test_a_recovery_waits_for_the_period_after_its_approval_and_keeps_its_first_days_rules():
    key = queue.Key("ALPHA", "b", "2026-05")
    pending = [queue.Pending(day, key, 100, "2026-06", date(2026, 5, day), day, {}) for day in (9, 2)]
    [early], [due] = (queue.turns(pending, period) for period in ("2026-06", "2026-07"))
    assert "cannot start before 2026-07" in early.why_not
    assert (due.why_not, due.rules_day) == ("", date(2026, 5, 2))
