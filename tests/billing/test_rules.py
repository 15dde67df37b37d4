import random
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from addcom.billing.rules import dates, instalments, queue, tiles
from addcom.billing.rules.members import Memberships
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


def test_a_statement_is_due_on_the_25th_or_the_next_working_day():
    book = Rulebook()
    assert dates.due_date("2026-07", book) == date(2026, 8, 25)
    assert dates.due_date("2026-09", book) == date(2026, 10, 26)  # The 25th is a Sunday.
    assert dates.due_date("2026-11", book) == date(2026, 12, 28)  # Christmas, then a weekend.
    assert dates.due_date("2026-07", Rulebook(Calendar({date(2026, 8, 25): "Typhoon"}))) == date(2026, 8, 26)
    assert dates.next_due_date(date(2026, 8, 24), book) == date(2026, 8, 25)
    assert dates.next_due_date(date(2026, 8, 25), book) == date(2026, 9, 25)


def test_the_projection_starts_each_recovery_after_the_one_before():
    def award(number, category, claim_period, approved_in):
        key = queue.Key("ALPHA", category, claim_period)
        return queue.Pending(number, key, 100, approved_in, date(2026, 1, 1), number, {})

    pending = [award(1, "b", "2026-05", "2026-06"), award(2, "b", "2026-04", "2026-06")]
    pending += [award(3, "a", "2026-05", "2026-06"), award(4, "b", "2026-05", "2026-09")]
    starts = queue.project(pending, {("ALPHA", "b"): "2026-07"}, "2026-07", lambda _: 4)
    assert [([one.id for one in turn.awards], period) for turn, period in starts] == [
        ([3], "2026-07"),
        ([2], "2026-08"),
        ([1, 4], "2026-12"),
    ]


def test_the_last_period_to_have_ended():
    assert [dates.last_ended(date(2026, 7, day)) for day in (25, 26)] == ["2026-06", "2026-07"]


def test_a_member_is_shown_only_the_customers_that_name_it():
    rows = [("MALL", date(2025, 1, 1), "RES_1"), ("MILL", date(2025, 1, 1), "RES_2")]
    assert Memberships(rows).ever_with("RES_1") == {"MALL"}


def test_a_recovery_waits_for_the_period_after_its_approval_and_keeps_its_first_days_rules():
    key = queue.Key("ALPHA", "b", "2026-05")
    pending = [queue.Pending(day, key, 100, "2026-06", date(2026, 5, day), day, {}) for day in (9, 2)]
    [early], [due] = (queue.turns(pending, {}, period) for period in ("2026-06", "2026-07"))
    assert "cannot start before 2026-07" in early.why_not
    assert (due.why_not, due.rules_day) == ("", date(2026, 5, 2))


@pytest.mark.parametrize("seed", range(5))
def test_tiles_cover_each_area_exactly_once(seed):
    pick = random.Random(seed)
    sets = [
        {region: [(first, first + pick.randrange(longest)) for first in pick.sample(range(3000), count)]}
        for region in ("LUZON", "VISAYAS")
        for longest, count in [(3, 500), (40, 30), (3000, 1)]
    ]
    areas = [*map(tiles.area, sets), tiles.area(*sets)]
    tiling = tiles.Tiling(areas)
    pieces = {piece.number: piece for piece in tiling.pieces}
    for area in areas:
        used = [pieces[size * place + n] for size, place in tiling.tiles(area) for n in range(size)]
        covered = [(piece.region, slot) for piece in used for slot in range(piece.first, piece.last + 1)]
        assert covered == [(region, slot) for region, first, last in area for slot in range(first, last + 1)]


@pytest.mark.parametrize("awards", [1, 3])
def test_scheduling_many_customers_at_once_equals_scheduling_each(awards):
    pick = random.Random(awards)
    shares = [[pick.randint(1, 10 ** pick.randint(0, 6)) for _ in range(awards)] for _ in range(200)]
    counts = [pick.choice([1, 4]) for _ in shares]
    together = list(instalments.schedule_all(list(zip(*shares, strict=True)), counts))
    for at, (own, count) in enumerate(zip(shares, counts, strict=True)):
        rows = [[column[at] for column in by_award] for by_award in together]
        assert [row for row in rows if any(row)] == instalments.schedule(own, count)
