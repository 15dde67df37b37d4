"""Projections and metering are checked against each other, in one file or in separate ones."""

import csv
from datetime import datetime, timedelta
from decimal import Decimal

import pytest

from addcom.market.ingest import load_paths
from tests.market.sheets import loaded, refusal
from tests.market.stored import rows
from tests.support.paths import SHARED, needs_shared

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def plant(db):
    loaded("unit,participant,technology,capacity_mw\nWIND_1,DELTA,wind,50\n")


def six_hours(header, values, minutes, start=10):
    ends = (datetime(2026, 5, 25, start) + timedelta(minutes=past) for past in range(minutes, 361, minutes))
    return f"unit,interval_end,{header}\n" + "".join(f"WIND_1,{end},{values}\n" for end in ends)


def projections(level, minutes=5, loading=None):
    return six_hours("il_mw,po_mw", f"{loading or level},{level}", minutes)


def metering(energy, minutes=5, start=10):
    return six_hours("mq_mwh", energy, minutes, start)


def together(folder, **files):
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    return {outcome.name.removesuffix(".csv"): outcome for outcome in load_paths([folder])}


# 36 MW give 3 MWh in five minutes, and are 0.72 of the capacity.
SOUND_AND_WRONG = {
    "metering in GWh": (projections(36), metering(0.003), "Is it GWh?"),
    "hourly metering in GWh": (projections(36), metering(0.036, 60), "Is it GWh?"),
    "metering in GWh, and hourly projections": (projections(36, 60), metering(0.003), "Is it GWh?"),
    "metering in MW on a calm day": (projections(4), metering(4), "Is it MW?"),
    "projections as shares": (metering(3), projections(0.72), "Is it a share of the capacity?"),
    "hourly projections as shares": (metering(3), projections(0.72, 60), "Is it a share of the capacity?"),
    "projections in MWh": (metering(3), projections(3), "Is it MWh?"),
    "projections in MWh beside a loading in MW": (metering(3), projections(3, loading=36), "Is it MWh?"),
    "projections in MWh, and hourly metering": (metering(36, 60), projections(3), "Is it MWh?"),
}


@pytest.mark.parametrize("case", SOUND_AND_WRONG)
@pytest.mark.slow
def test_a_wrong_scale_is_stopped_by_what_is_stored(case):
    sound, wrong, cause = SOUND_AND_WRONG[case]
    loaded(sound)
    assert cause in refusal(wrong)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["a_first", "z_last"])
@pytest.mark.parametrize("case", SOUND_AND_WRONG)
def test_a_wrong_scale_is_stopped_by_a_file_that_comes_along(case, name, tmp_path):
    sound, wrong, cause = SOUND_AND_WRONG[case]
    assert cause in together(tmp_path, sound=sound, **{name: wrong})[name].message


@pytest.mark.parametrize("case", ["metering in GWh", "projections as shares"])
def test_a_sound_file_loads_beside_a_wrong_one_and_names_the_fault(case):
    sound, wrong, cause = SOUND_AND_WRONG[case]
    loaded(wrong)
    assert [
        warning for warning in loaded(sound).warnings if "In another file" in warning and cause in warning
    ]


@pytest.mark.parametrize(
    "sound, beyond_the_unit", [(metering(3), projections(36_000)), (projections(36), metering(36))]
)
def test_a_file_that_cannot_be_true_casts_no_doubt_on_another(sound, beyond_the_unit, tmp_path):
    outcomes = together(tmp_path, sound=sound, wrong=beyond_the_unit)
    assert outcomes["wrong"].refused
    assert outcomes["sound"].record.warnings == []


@pytest.mark.parametrize(
    "one, other",
    [
        pytest.param(projections(36), metering(3), id="perfect"),
        pytest.param(projections(4, 60), metering(0.33), id="hourly projections"),
        pytest.param(projections(4), metering(4, 60), id="hourly metering"),
        pytest.param(projections(36), metering(0), id="tripped"),
        pytest.param(projections(3.2, loading=36), metering(3), id="eleven times the forecast"),
        pytest.param(projections(8.5, 15, loading=36), metering(9, 15), id="four times the forecast"),
        pytest.param(six_hours("po_mw", 8.5, 15), metering(9, 15), id="the same, with no loading"),
        pytest.param(projections(0), metering(3), id="nothing projected"),
        pytest.param(projections(4), metering(4, start=16), id="other hours"),
    ],
)
@pytest.mark.parametrize("order", [list, reversed])
@pytest.mark.slow
def test_files_that_can_both_be_true_raise_no_alarm(one, other, order):
    for text in order([one, other]):
        assert not [warning for warning in loaded(text).warnings if "Is it" in warning]


def test_only_the_latest_of_the_stored_values_count():
    loaded(metering(0.003))
    loaded(metering(3))
    assert loaded(projections(36)).warnings == []
    assert rows("forecasts", "min(po_mw), min(mq_mwh)") == [(36, 3)]


def test_a_bad_day_loads_but_five_days_of_it_are_projections_in_mwh():
    def days(count):
        ends = (datetime(2026, 5, 1) + timedelta(minutes=15 * step) for step in range(1, 96 * count + 1))
        return "unit,interval_end,il_mw,po_mw,mq_mwh\n" + "".join(f"WIND_1,{end},36,8.5,9\n" for end in ends)

    loaded(days(1))
    assert "po_mw of WIND_1 is out of scale with the metering" in refusal(days(5))


@pytest.mark.slow
@needs_shared
def test_no_day_of_a_year_of_wind_raises_an_alarm_by_the_quarter_hour():
    """Each plant's day stands as a unit of its own, and each hour is cut in four."""
    lines = ["unit,interval_end,il_mw,po_mw,mq_mwh"]
    with (SHARED / "data/wind/forecasts.csv").open() as source:
        for row in csv.DictReader(source):
            start = datetime.fromisoformat(row["interval_end"]) - timedelta(hours=1)
            values = f"{row['il_mw']},{row['po_mw']},{Decimal(row['mq_mwh']) / 4}"
            lines += [
                f"{row['unit']}_{start:%j},{start + timedelta(minutes=past)},{values}"
                for past in (15, 30, 45, 60)
            ]
    assert loaded("\n".join(lines), minutes=15).rows == len(lines) - 1
