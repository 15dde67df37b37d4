"""Values that cannot be true stop their file, and values that are only unusual do not."""

import io
from datetime import datetime, timedelta
from decimal import Decimal

import pytest
from django.core.management import call_command

from addcom.accounts.models import AuditEntry
from addcom.market.ingest import load_paths
from addcom.market.models import Import, Override
from addcom.market.rules.intervals import slot_of
from tests.market.sheets import CASES, HOUR, hour_of, loaded, refusal
from tests.market.stored import rows
from tests.support.paths import SHARED, needs_shared

pytestmark = pytest.mark.django_db
FIRST, LAST = slot_of(HOUR[0]), slot_of(HOUR[-1])
SOLAR = "unit,participant,technology,capacity_mw\nSUN_1,DELTA,solar,50\n"


@pytest.fixture
def base():
    loaded(CASES / "base")


def metering(values, others="", cells=""):
    return hour_of(f"unit,interval_end,gesq_mwh{others}", f"OIL_1,{{time}},{{value}}{cells}", values)


def contracts(values):
    return hour_of("unit,buyer,interval_end,bcq_mwh", "OIL_1,CITY,{time},{value}", values)


def consumption(values):
    return hour_of("customer,region,interval_end,gesq_mwh", "CITY,LUZON,{time},{value}", values)


def every(minutes, count, last="2026-05-25 23:00"):
    """Contracts that are small enough for five minutes."""
    ends = (datetime.fromisoformat(last) - timedelta(minutes=minutes * step) for step in range(count))
    return "unit,buyer,interval_end,bcq_mwh\n" + "".join(f"OIL_1,B,{end},3\n" for end in sorted(ends))


def with_another(text, name, values):
    """More rows of the same layout, for another buyer or customer."""
    first = text(values[:1] * 12)
    return first + text(values[1:] * 12).replace("CITY", name).partition("\n")[2]


def forecasts(values):
    return hour_of("unit,interval_end,il_mw,po_mw,mq_mwh", "SUN_1,{time},36,36,{value}", values).replace(
        " 2", " 1"
    )


def three_hours(projection, energy, projected_every=5, metered_every=5):
    """Of a 50 MW plant, from 10:05."""
    lines = ["unit,interval_end,il_mw,po_mw,mq_mwh"]
    for minutes in range(5, 181, 5):
        level = "" if minutes % projected_every else projection
        end = datetime(2026, 5, 25, 10) + timedelta(minutes=minutes)
        lines.append(f"SUN_1,{end},{level},{level},{'' if minutes % metered_every else energy}")
    return "\n".join([*lines, ""])


def messages(folder, files):
    """What becomes of each text, loaded in one call."""
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text)
    return {outcome.name.removesuffix(".csv"): outcome.message for outcome in load_paths([folder])}


WORKED_CASES = {
    "contracts-hourly.csv": "--interval 60",
    "consumption-one-customer-hourly.csv": "The rows of COOP look hourly",
    "generation-hourly.csv": "A claim needs five-minute metering",
    "generation-kwh.csv": "the unit cannot make that much: its capacity is 120 MW",
    "contracts-kwh.csv": "Is it kWh?",
    "generation-price-per-kwh.csv": "but 5,000 in the price file",
    "generation-final-and-prelim.xlsx": "Its sheets disagree",
}


def test_the_worked_cases_that_changed_the_money_are_stopped(base):
    before = Import.objects.count()
    outcomes = load_paths([CASES / "wrong" / name for name in WORKED_CASES])
    assert len(outcomes) == len(WORKED_CASES)
    for outcome in outcomes:
        assert WORKED_CASES[outcome.name] in outcome.message
    assert Import.objects.count() == before


IMPOSSIBLE = {
    "mw_as_mwh": (metering([102] * 12), "Is it MW"),
    "mw_as_mwh_at_low_load": (metering([9] * 12, ",il_mw", ",9"), "is 9, but the unit ran at 102 MW"),
    "register": (metering(range(500_000, 500_100, 9)), "register readings"),
    "stand_in": (metering([8.5, -9999, 8.5]), "gesq_mwh of OIL_1 at 2026-05-25 22:10 is -9,999"),
    "one_slip": (metering([8.5] * 11 + [85]), "The other rows look right"),
    "negative_output": (metering([-8.5] * 12), "written as a negative"),
    "loading_in_kw": (metering([8.5], ",il_mw", ",102000"), "Is it kW?"),
    "thousandth_of_schedule": (metering([0.0085] * 12), "Is it GWh?"),
    "price_stand_in": (metering([8.5], ",price", ",-9999"), "but 5,000 in the price file"),
    "negative_sales": (contracts([-5] * 12), "Is it written as a negative?"),
    "buyers_add_up_to_mw": (
        contracts([15]) + "OIL_1,COOP,2026-05-25 22:05,15\n",
        "is 30, but the unit cannot make",
    ),
    "consumption_kwh": (consumption([10_000, 9000] * 6), "Is it kWh?"),
    "consumption_register": (consumption(range(700_000, 700_120, 10)), "register readings"),
    "consumption_negative": (consumption([-10] * 12), "Is it written as a negative?"),
    "consumption_stand_in": (consumption([10, -9999]), "when it has no reading"),
    "an_hour_in_one_row": (consumption([10] * 12) + "CITY,LUZON,2026-05-26 00:00,120\n", "look hourly"),
    "quarter_hours": (
        "unit,buyer,interval_end,bcq_mwh\n"
        + "".join(f"OIL_1,B,2026-05-25 10:{m},15\n" for m in ("00", 15, 30, 45)),
        "--interval 15",
    ),
    "hours_named_by_their_first_interval": (every(60, 4, "2026-05-25 22:05"), "each named by its end"),
    "ten_minutes": (every(10, 24), "look 10 minutes apart: 24 rows"),
    "two_hours": (every(120, 3), "look 120 minutes apart"),
    "daily_totals": (every(24 * 60, 3, "2026-05-25"), "look daily"),
    "a_block_of_hours": ("unit,buyer,date,From,To,BCQ\nOIL_1,B,2026-05-25,22:00,24:00,3\n", "120 minutes"),
    "a_total_among_buyers": (with_another(contracts, "Total BCQ", [5, 5]), "for the buyer “Total BCQ”"),
    "a_total_among_customers": (with_another(consumption, "ALL LUZON", [9, 9]), "Is that the total"),
    "negative_incidental_energy": (metering([8.5], ",asie_mwh", ",-2"), "a negative quantity raises a claim"),
    "instruction_in_mwh": (
        metering([8.5] * 12, ",il_mw,di_mw", ",102,8.5"),
        "is 8.5, but the unit ran at 102 MW",
    ),
    "target_in_mwh_alone": (metering([8.5] * 12).replace("gesq_mwh", "dt_mw"), "the unit ran at 102 MW"),
    "zero_for_no_price": (metering([8.5] * 12, ",price", ",0"), "is 0, but 5,000 in the price file"),
    "amount_for_price": (metering([8.5] * 12, ",price", ",42500"), "is 42,500, but 5,000"),
    "zero_for_no_instruction": (metering([8.5] * 12, ",il_mw,di_mw", ",102,0"), "but the unit ran at 102 MW"),
    "dash_for_no_loading": (metering(["-"] * 12).replace("gesq_mwh", "il_mw"), "Does 0 stand for no value?"),
    "one_reading_in_kwh": (consumption([5, 5, 5000, 5]), "gesq_mwh of CITY at 2026-05-25 22:15"),
    "an_error_for_a_customer": (consumption([5]).replace("CITY", "#N/A"), "an error that a spreadsheet"),
    "a_rounded_customer": (consumption([5]).replace("CITY", "1.23457E+11"), "a spreadsheet has rounded"),
    "ditto_for_a_buyer": (contracts([5]).replace("CITY", "-do-"), "a mark for the cell above"),
    "capacity_in_kw": ("unit,capacity_mw\nOIL_1,120000\n", "Are they kW?"),
    "forecast_stand_in": (forecasts([3, -9999, 3]), "when it has no reading"),
    "forecast_mw_as_mwh": (forecasts([36] * 12), "Is it MW"),
    "forecast_metered_in_gwh": (three_hours(36, 0.003), "Is it GWh?"),
    "projections_as_shares": (three_hours(0.72, 3), "Is it a share of the capacity?"),
    "hourly_projections_beside_metering": (
        three_hours(36, 3, 60),
        "is given at a longer step than mq_mwh",
    ),
    "metering_by_the_quarter": (three_hours(12, 3, 5, 15), "is given at a longer step than po_mw"),
    "price_file_per_kwh": (
        hour_of(
            "TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,PRICING_FLAG,LMP,SCHED_MW",
            "{time},LUZON,X,OK,{value},1",
            [5] * 12,
        ),
        "pesos per kWh",
    ),
    "snapshot_stand_in": (
        hour_of("system,point,side,interval_end,sq_mw", "S,N,node,{time},{value}", [99999]),
        "no reading",
    ),
}


@pytest.mark.slow
def test_impossible_values_are_named_with_their_likely_cause(base, tmp_path):
    said = messages(
        tmp_path, {"a_solar_unit": SOLAR} | {name: text for name, (text, _) in IMPOSSIBLE.items()}
    )
    assert {name: said[name] for name, (_, cause) in IMPOSSIBLE.items() if cause not in said[name]} == {}
    assert rows("generation", "sum(gesq_mwh)") == [(102,)]


UNUSUAL = {
    "a_forecast_that_is_far_too_low": three_hours(0.9, 0.5).replace("SUN_1", "OIL_1"),
    "a_plant_that_tripped": three_hours(36, 0),
    "metering_with_gaps": three_hours(36, 3, 5, 25),
    "a_little_over_its_rating": metering([11.5] * 12, ",il_mw", ",138"),
    "draws_power_at_night": metering([-0.2] * 12, ",il_mw", ",0").replace("05-25", "05-20"),
    "starts_up": metering([0, 0.01, 0.4, 1.5, 4, 8.5]),
    "sells_more_than_it_makes": contracts([14] * 12),
    "sells_in_every_third_interval": "unit,buyer,interval_end,bcq_mwh\n"
    + "".join(f"OIL_1,B,2026-05-25 10:{minute},3\n" for minute in ("00", 15, 30, 45)),
    "one_large_reading_for_a_period": consumption([3_000_000]),
    "one_customer_exports": consumption([-1.5] * 12) + "COOP,LUZON,2026-05-25 22:05,4\n",
    "only_the_claimed_intervals": "unit,interval_end,gesq_mwh\n"
    + "".join(
        f"OIL_1,2026-05-24 {time},8\n" for time in ["10:15", "10:30", "10:45", "12:40", "14:00", "15:00"]
    ),
    "one_interval_of_each_day": every(24 * 60, 5),
    "a_few_sales_ten_minutes_apart": every(10, 23),
    "a_buyer_that_is_called_total": with_another(contracts, "TOTAL ENERGIES", [5, 3]),
    "two_buyers_of_equal_halves": with_another(contracts, "COOP", [4, 4]),
    "starts_and_ends_around_midnight": "unit,buyer,Interval Start,Interval End,BCQ\n"
    "OIL_1,B,5/25/2026 11:55 PM,5/26/2026,3\nOIL_1,B,5/26/2026,5/26/2026 12:05 AM,3\n",
    "runs_with_no_target": metering([8.5] * 12, ",il_mw,di_mw,dt_mw", ",102,102,0"),
    "stands_idle": metering([0.01] * 12, ",il_mw,di_mw", ",0,0").replace("05-25", "05-19"),
    "a_customer_starts_up": consumption([0.001, 4, 4]),
    "a_numbered_customer": consumption([5]).replace("CITY", "#12"),
    "told_to_come_down": metering([8.5] * 12, ",il_mw,di_mw", ",102,40"),
    "one_price_of_zero": metering([8.5] * 12, ",price", ",5000").replace("5000", "0", 1),
    "a_price_that_was_revised": metering([8.5] * 12, ",price", ",1200"),
}


@pytest.mark.slow
def test_the_largest_numbers_that_can_be_stored_break_no_check(base, tmp_path):
    most = ["999999999.9", "-999999999.9"]
    files = {
        f"{name}{number}": text
        for number, value in enumerate(most)
        for name, text in {
            "metering": metering([value] * 12, ",il_mw,di_mw,asie_mwh,price", f",0,{value},{value},{value}"),
            "contracts": with_another(contracts, "ALL", [value, value]),
            "consumption": with_another(consumption, "ALL", [value, value]),
        }.items()
    }
    assert all("--as-is" in message for message in messages(tmp_path, files).values())


@pytest.mark.slow
def test_values_that_are_only_unusual_load(base, tmp_path):
    assert messages(tmp_path, UNUSUAL) == dict.fromkeys(UNUSUAL, "")


def test_a_unit_that_is_scheduled_above_its_registered_capacity_may_meter_as_much(tmp_path):
    prices = hour_of(
        "TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,PRICING_FLAG,LMP,SCHED_MW",
        "{time},LUZON,OIL_1,OK,5000,{value}",
        [108],
    )
    files = {"metering": metering([9]), "prices": prices, "units": "unit,capacity_mw\nOIL_1,22.4\n"}
    assert messages(tmp_path, files) == dict.fromkeys(files, "")


def test_a_file_is_judged_by_those_beside_it_and_only_it_is_left_out_of_its_batch(tmp_path):
    good = metering([1]).replace("OIL_1", "OTHER")
    said = messages(tmp_path, {"a": metering([50]), "b": good, "units": "unit,capacity_mw\nOIL_1,120\n"})
    assert "cannot make that much" in said["a"]
    assert rows("generation", "unit, gesq_mwh") == [("OTHER", 1)]


def test_solar_output_at_night_and_none_by_day_is_a_shifted_clock():
    loaded(SOLAR)
    hours = "".join(f"SUN_1,2025-03-03 {hour:02}:00,30,30,{30 if hour < 9 else 0}\n" for hour in range(1, 24))
    assert "Are the times in UTC" in refusal(f"unit,interval_end,il_mw,po_mw,mq_mwh\n{hours}")


def test_as_is_loads_the_values_and_records_that_someone_insisted(base):
    call_command("ingest", CASES / "wrong" / "generation-kwh.csv", "--as-is", stderr=io.StringIO())
    assert rows("generation", "max(gesq_mwh)") == [(8500,)]
    assert "Is it kWh?" in Override.objects.get(record__name="generation-kwh.csv").doubts[0]
    assert AuditEntry.objects.filter(action="insist").count() == 1


def test_as_is_records_nothing_about_a_sound_file_and_loads_no_broken_one():
    loaded(metering([1]), as_is=True)
    assert not Override.objects.exists()
    assert "is not a number" in refusal(metering(["x"]), as_is=True)


@pytest.mark.parametrize("name", ["contracts-hourly.csv", "contracts-date-and-hour.csv"])
def test_hourly_contracts_are_spread_once_their_interval_is_stated(name, base):
    loaded(CASES / "wrong" / name, minutes=60)
    assert rows("contracts", "count(*), min(bcq_mwh), max(bcq_mwh)") == [(288, 5, 5)]
    assert rows("contracts", "sum(bcq_mwh)", "2026-05-25 22:05", "2026-05-25 23:00") == [(60,)]


def test_the_shares_of_a_spread_row_add_up_exactly():
    loaded(
        "customer,region,interval_end,gesq_mwh\nA,LUZON,2026-05-25 22:15,1\nB,LUZON,2026-05-25 22:15,-1\n",
        minutes=15,
    )
    third, more = Decimal("0.333333333"), Decimal("0.333333334")
    assert [share for _, _, share in rows("consumption", "customer, slot, gesq_mwh")] == [
        more,
        third,
        third,
        -more,
        -third,
        -third,
    ]


def test_only_the_hourly_customer_is_spread():
    loaded(CASES / "wrong" / "consumption-one-customer-hourly.csv", minutes=60)
    hour = rows("consumption", "customer, gesq_mwh", "2026-05-25 22:05", "2026-05-25 23:00")
    assert hour == [("CITY", 10)] * 12 + [("COOP", 10)] * 12


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("date,From,To", "2026-05-25,22:00,23:00"),
        ("date,time", "2026-05-25,22:00-23:00"),
        ("Interval Start,Interval End", "2026-05-25 22:00,2026-05-25 23:00"),
        ("Hour Beginning", "2026-05-25 22:00"),
    ],
)
def test_a_row_that_says_it_spans_an_hour_is_spread(headings, cells):
    loaded(f"unit,buyer,{headings},BCQ\nOIL_1,B,{cells},60\n")
    assert rows("contracts", "slot, bcq_mwh") == [(slot, 5) for slot in range(FIRST, LAST + 1)]


def test_an_interval_that_the_rows_contradict_is_refused():
    assert "stated as 60 minutes, but not every time" in refusal(contracts([5] * 12), minutes=60)


def test_a_stand_in_is_seen_before_it_is_divided():
    assert "when it has no reading" in refusal(metering([8500, -9999]).replace("_mwh", "_kwh"))


def test_hourly_metering_is_never_spread(base):
    assert "five-minute metering" in refusal(CASES / "wrong" / "generation-hourly.csv", minutes=60)


@pytest.mark.slow
@needs_shared
@pytest.mark.parametrize(
    "folders",
    [
        ["data/iemop", "data/advisories", "examples/june/in"],
        ["data/wind"],
        ["examples/market/in"],
        ["examples/one-hour"],
        ["data/iemop/capacity", "data/oddities"],
        ["examples/plants/in", "examples/plants/revised"],
        ["examples/forecasts/in"],
    ],
    ids=lambda folders: folders[-1],
)
def test_no_real_file_or_worked_case_raises_an_alarm(folders):
    outcomes = load_paths([SHARED / folder for folder in folders])
    assert [outcome.message for outcome in outcomes if outcome.refused] == []
