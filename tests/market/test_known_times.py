"""In a batch of the operator's hourly files most times are looked up. Each must still be the one written."""

from datetime import datetime, timedelta

import pytest

from addcom.market.ingest import load_paths
from addcom.market.ingest.readers import known_times
from addcom.market.rules.intervals import slot_of
from tests.market.stored import rows

pytestmark = pytest.mark.django_db
HEADER = "TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,PRICING_FLAG,LMP,SCHED_MW\n"
START, HOURS = datetime(2026, 5, 31, 11), 26  # Over two noons, a midnight and the end of a month.
ENDS = [START + timedelta(minutes=5 * step) for step in range(1, 12 * HOURS + 1)]


def as_published(end):
    day = f"{end.month}/{end.day}/{end.year}"
    return day if (end.hour, end.minute) == (0, 0) else f"{day} {(end.hour - 1) % 12 + 1}:{end:%M:%S %p}"


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Each row's price is its place in `ENDS`. A further line may go in the sixth file."""
    define, listed = known_times.define, []
    monkeypatch.setattr(known_times, "define", lambda *given: listed.append(define(*given)) or listed[-1])

    def run(further=""):
        lines = [f"{as_published(end)},LUZON,U,OK,{5000 + at},1\n" for at, end in enumerate(ENDS)]
        for hour in range(HOURS):
            own = "".join(lines[12 * hour : 12 * hour + 12])
            (tmp_path / f"{hour:02}.csv").write_text(HEADER + own + (further if hour == 5 else ""))
        refused = [outcome.message for outcome in load_paths([tmp_path]) if outcome.refused]
        assert listed[0] == ENDS[0]
        return refused

    return run


@pytest.mark.parametrize(
    ("spelt", "end"),
    [
        ("05/31/2026 04:05:00 PM", datetime(2026, 5, 31, 16, 5)),
        ("6/1/2026 12:00:00 AM", datetime(2026, 6, 1)),
        ("5/31/2026 11:00:00 AM", START),
        ("7/1/2026 1:00:00 PM", datetime(2026, 7, 1, 13)),
    ],
)
def test_listed_times_and_others_are_read_alike(load, spelt, end):
    assert load(f"{spelt},LUZON,V,OK,9000,1\n") == []
    expected = [(5000 + at, slot_of(one)) for at, one in enumerate(ENDS)] + [(9000, slot_of(end))]
    assert sorted(rows("prices", "price, slot")) == expected


def test_a_time_off_the_grid_refuses_only_its_file(load):
    (refusal,) = load("5/31/2026 4:07:00 PM,LUZON,V,OK,9000,1\n")
    assert refusal.startswith("05.csv, line 14")
    assert rows("prices", "count(*)") == [(12 * (HOURS - 1),)]


def test_a_batch_that_begins_off_the_grid_is_not_shifted(tmp_path):
    for hour in range(1, 14):
        end = as_published(START + timedelta(hours=hour, minutes=7 if hour == 1 else 5))
        (tmp_path / f"{hour:02}.csv").write_text(f"{HEADER}{end},LUZON,U,OK,5000,1\n")
    assert [outcome.name for outcome in load_paths([tmp_path]) if outcome.refused] == ["01.csv"]
