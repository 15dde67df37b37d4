from datetime import date

from hypothesis import given
from hypothesis import strategies as st

from addcom.market.rules import runs
from addcom.market.rules.events import Timeline
from addcom.market.rules.intervals import first_slot, trading_day

RUNS = st.lists(
    st.tuples(st.integers(270, 300), st.integers(0, 8)).map(lambda p: (p[0], p[0] + p[1])), max_size=6
)
DAY, NEXT_DAY = date(2026, 6, 25), date(2026, 6, 26)
START = first_slot(DAY)


def slots(found):
    return {slot for first, last in found for slot in range(first, last + 1)}


@given(RUNS, RUNS)
def test_runs_behave_as_sets(one, other):
    for result, expected in [
        (runs.merge(one), slots(one)),
        (runs.subtract(one, other), slots(one) - slots(other)),
        (runs.intersect(one, other), slots(one) & slots(other)),
    ]:
        assert (slots(result), runs.size(result)) == (expected, len(expected))
        assert len(result) == sum(slot - 1 not in expected for slot in expected)
    cut = list(runs.by_day(one))
    assert (slots(cut), runs.size(cut)) == (slots(one), len(slots(one)))
    assert all(trading_day(first) == trading_day(last) for first, last in cut)


def test_too_many_runs_are_joined_across_their_narrowest_gaps():
    scattered = [(1, 2), (5, 5), (20, 21), (23, 30), (40, 40)]
    assert runs.at_most(3, scattered) == [(1, 5), (20, 30), (40, 40)]
    assert runs.at_most(1, scattered) == [(1, 40)]
    assert runs.at_most(5, scattered) == scattered


def timeline(marks, *recorded):
    flags = [("LUZON", DAY, marks[:288]), ("LUZON", NEXT_DAY, marks[288:])]
    return Timeline(
        flags, [(condition, "LUZON", START + first, START + last) for condition, first, last in recorded]
    )


def test_an_event_ends_when_the_interval_after_it_is_known():
    assert timeline("-AA-").resumption("AP", "LUZON", START + 1) == START + 3
    assert timeline("-SSA").resumption("SEC", "LUZON", START + 1) == START + 3
    assert timeline("-AA?-").resumption("AP", "LUZON", START + 1) is None
    assert timeline("-AA-").resumption("AP", "VISAYAS", START + 1) is None


def test_an_event_runs_on_past_midnight():
    assert timeline("-" * 287 + "AAA-").events["AP", "LUZON"] == [(START + 287, START + 289)]


def test_a_recorded_event_overrides_the_flags_and_is_closed():
    known = timeline("-SSSS???", ("AP", 3, 5))
    assert known.events["SEC", "LUZON"] == [(START + 1, START + 2)]
    assert known.resumption("AP", "LUZON", START + 3) == START + 6
    assert known.resumption("AP", "LUZON", START + 6) is None


def test_an_interval_outside_any_event_is_counted_from_the_next_known_one():
    assert timeline("--").resumption("AP", "LUZON", START) == START + 1
    assert timeline("-AA-").resumption("AP", "LUZON", START) == START + 3
    assert timeline("--A-").resumption("AP", "LUZON", START) == START + 1


def test_a_run_is_cut_into_a_few_days_at_midnight():
    assert runs.by_few_days(5, 9) == [(5, 9)]
    assert runs.by_few_days(288, 8 * 288 + 1) == [(288, 1152), (1153, 2304), (2305, 2305)]
    decades = runs.by_few_days(1, 10_000 * 288)
    assert (len(decades), runs.merge(decades)) == (100, [(1, 10_000 * 288)])
