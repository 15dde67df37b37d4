"""Intervals of different lengths: finding them in a file, and scoring files that differ in them."""

from datetime import datetime, timedelta

import pytest

from addcom.compliance.models import Scoring
from addcom.compliance.services.scoring import results
from addcom.core.errors import Invalid
from addcom.market import store
from tests.compliance.made_up import excluded, score
from tests.support.data import load, load_csv
from tests.support.paths import EXAMPLES

SHEETS = EXAMPLES / "sheets" / "forecasts"


def ends(first, count, minutes):
    start = datetime.fromisoformat(f"2025-03-03 {first}")
    return [f"{start + timedelta(minutes=minutes * n):%Y-%m-%d %H:%M}" for n in range(count)]


def table(columns, times, values, unit="SUN"):
    """One value for every row, or a list with one for each."""
    cells = values if isinstance(values, list) else [values] * len(times)
    rows = "".join(f"{unit},{end},{cell}\n" for end, cell in zip(times, cells, strict=True))
    return f"unit,interval_end,{columns}\n{rows}"


def stored_lengths():
    with store.reading() as reader:
        reader.view("forecasts")
        return [
            minutes
            for (minutes,) in reader.sql("SELECT minutes FROM forecasts ORDER BY unit, slot").fetchall()
        ]


@pytest.mark.parametrize(
    "times, lengths",
    [
        pytest.param(
            ends("01:00", 8, 60) + ends("08:05", 12, 5), [60] * 8 + [5] * 12, id="hourly, then five"
        ),
        pytest.param(
            ends("08:05", 12, 5) + ends("10:00", 2, 60), [5] * 12 + [60] * 2, id="five, then hourly"
        ),
        pytest.param(ends("08:15", 6, 15) + ends("09:35", 5, 5), [15] * 6 + [5] * 5, id="within an hour"),
        pytest.param(ends("01:00", 3, 60) + ends("09:00", 4, 5), [60] * 3 + [5] * 4, id="after a gap"),
        pytest.param(ends("08:05", 12, 5) + ends("10:00", 4, 5), [5] * 16, id="an hour lost"),
        pytest.param(ends("08:15", 4, 15) + ends("09:30", 4, 15), [15] * 8, id="a quarter lost"),
        pytest.param(ends("01:00", 3, 60) + ends("07:00", 1, 60), [60] * 4, id="hourly with a gap"),
        pytest.param(ends("01:30", 8, 30), [30] * 8, id="half hours"),
    ],
)
@pytest.mark.slow
def test_the_length_is_found_where_it_changes(units, times, lengths):
    load_csv(table("po_mw", times, 36))
    assert stored_lengths() == lengths


def test_a_few_rows_an_hour_apart_with_five_minutes_of_energy_are_five_minutes_long(units):
    load_csv(table("il_mw,po_mw,mq_mwh", ends("08:05", 12, 5) + ends("10:00", 3, 60), "36,36,3"))
    assert stored_lengths() == [5] * 15


def test_a_unit_with_one_row_takes_the_length_of_its_file(units):
    record = load_csv(table("po_mw", ends("08:15", 4, 15), 36) + "RIVER,2025-03-03 09:00,36\n")
    assert record.minutes == 15
    assert "The rows of RIVER are too sparse" in record.warnings[-1]


def test_a_unit_with_one_row_among_several_lengths_is_asked_about(units):
    hourly = table("po_mw", ends("01:00", 7, 60) + ends("07:05", 3, 5), 36)
    with pytest.raises(Invalid, match="The rows of RIVER are too sparse"):
        load_csv(f"{hourly}RIVER,2025-03-03 09:00,36\n")


def test_each_unit_of_a_file_has_its_own_length(db, travel):
    travel("2025-03-10 09:00")
    load(SHEETS / "forecast-units.csv")
    (record,) = load(SHEETS / "forecast-two-units-two-steps.csv")
    assert "5 minutes for SUN_1; 60 minutes for GUST_1" in record.warnings[-1]
    assert (score("GUST_1").scored, score("GUST_1").mape) == (4, 0)
    assert (score("SUN_1").scored, score("SUN_1").mape) == (12, 0)


# Over two hours the output rises from 0 to 48 MW: 12 MWh in the first hour, and 36 in the second.
FINE_PROJECTIONS = table("il_mw,po_mw", ends("08:05", 24, 5), [f"{2 * n},{2 * n + 2}" for n in range(24)])
HOURLY_PROJECTIONS = table("il_mw,po_mw", ends("09:00", 2, 60), ["0,24", "24,48"])
FINE_METERING = table("mq_mwh", ends("08:05", 24, 5), [0.5] * 12 + [3.5] * 12)
HOURLY_METERING = table("mq_mwh", ends("09:00", 2, 60), [6, 42])
QUARTERLY_METERING = table("mq_mwh", ends("08:15", 8, 15), [1.5] * 4 + [10.5] * 4)


@pytest.mark.parametrize("order", [list, reversed], ids=["projections first", "metering first"])
@pytest.mark.parametrize(
    "files",
    [
        pytest.param([FINE_PROJECTIONS, HOURLY_METERING], id="hourly metering"),
        pytest.param([HOURLY_PROJECTIONS, FINE_METERING], id="hourly projections"),
    ],
)
def test_projections_and_metering_are_added_up_to_the_longer_step(units, files, order):
    for text in order(files):
        load_csv(text)
    assert (score().scored, score().mape, score().bias) == (2, 6, 0)
    assert score().missing == 74 * 24 + 9 - 2


def test_an_hour_that_lacks_one_of_its_short_intervals_is_missing(units):
    load_csv(HOURLY_PROJECTIONS)
    load_csv(QUARTERLY_METERING.replace("SUN,2025-03-03 09:30,10.5\n", ""))
    assert (score().scored, score().bias) == (1, 6)


def test_a_target_below_one_short_projection_excludes_the_long_interval(units):
    load_csv(FINE_PROJECTIONS)
    load_csv(HOURLY_METERING)
    load_csv(table("dt_mw", ends("09:00", 2, 60), [24, 47]), "targets.csv", minutes=60)
    assert excluded() == {"03 10:00": ("a) Dispatch target below the projected output", "File targets.csv")}


def test_later_short_metering_replaces_an_hour_only_if_it_covers_all_of_it(units):
    load_csv(FINE_PROJECTIONS)
    load_csv(HOURLY_METERING)
    load_csv(table("mq_mwh", ends("08:05", 18, 5), 1))
    assert score().scored == 12 + 1


def test_a_restriction_ends_when_the_controller_is_turned_off(db, travel):
    travel("2025-03-10 09:00")
    load(
        *(
            SHEETS / f"{name}.csv"
            for name in ["forecast-units", "forecast-right", "restriction-lifted-by-ppc-off"]
        )
    )
    assert list(excluded("SUN_1")) == ["03 10:00", "03 11:00"]


def test_scores_kept_under_an_earlier_reading_are_worked_out_again(units, monkeypatch):
    load_csv(HOURLY_PROJECTIONS)
    with monkeypatch.context() as earlier:
        earlier.setattr(results, "READING", results.READING - 1)
        results.fresh(2025)
    Scoring.objects.update(rows=[])
    assert len(results.fresh(2025).scores) == 2
