import random
from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest
from django.core.management import CommandError

from addcom.accounts.models import Notice
from addcom.compliance.services.scoring import detail, results
from addcom.core.numbers import round_half_up
from addcom.market.ingest.loading import withdraw
from addcom.market.models import ParameterChange
from tests.compliance.made_up import at, counts, excluded, forecast, run, score
from tests.support.data import load_csv

DUE_HOURS = 74 * 24 + 9  # From 26 December to 09:00 on 10 March.


def test_intervals_still_to_come_are_not_missing(units, travel):
    forecast([1, 2, 3])
    load_csv("unit,interval_end,il_mw,po_mw\nSUN,2025-03-11 01:00,5,5\nSUN,2025-03-11 02:00,5,5\n")
    assert counts() == (3, 0, DUE_HOURS - 3)
    assert counts("RIVER") == (0, 0, DUE_HOURS * 12)
    assert counts(year=2026) == (0, 0, 0)
    travel("2025-03-10 10:59")
    assert counts() == (3, 0, DUE_HOURS - 2)
    assert counts("RIVER") == (0, 0, DUE_HOURS * 12 + 23)
    assert results.fresh(2025).scored_at == at("2025-03-10 09:00")
    travel("2025-03-11 02:00")
    assert counts() == (3, 0, DUE_HOURS + 14)


def test_a_complete_row_dated_ahead_is_scored_and_never_missing(units, travel):
    forecast([1, 2], "2025-03-10 09:00")
    assert counts() == (2, 0, DUE_HOURS)
    travel("2025-03-10 12:00")
    assert counts() == (2, 0, DUE_HOURS + 1)


def test_metering_arrives_later_and_can_be_withdrawn(units, staff):
    load_csv("unit,interval_end,il_mw,po_mw\nSUN,2025-01-01 00:15,20,60\nSUN,2025-01-01 00:30,0,0\n")
    assert score().result == "no_data"
    metering = load_csv("unit,interval_end,mq_mwh\nSUN,2025-01-01 00:15,5\nSUN,2025-01-01 00:30,0\n")
    assert (score().mape, score().perc95) == (10, 20)  # 40 MW for 15 minutes is 10 MWh; 5 of 25 is 20%.
    withdraw(metering, staff, "The wrong meter")
    assert score().result == "no_data"


def test_capacity_and_technology_are_those_in_force_at_the_interval(units):
    load_csv(
        "unit,technology,capacity_mw,effective_from\n"
        "SUN,solar,50,2024-12-27\nSUN,battery,50,2024-12-28\nSUN,run-of-river,50,2025-03-10\n"
    )
    forecast([10] * 72)
    assert counts() == (48, 0, 9)
    assert (score().mape, score().standard.mape, score().result) == (15, 9, "fail")


def test_a_change_of_interval_length(units):
    forecast([10] * 3)
    forecast([40] * 8, "2024-12-26 05:20", minutes=5)
    assert counts() == (11, 0, 2 + 4 + (DUE_HOURS - 6) * 12)
    assert score().mape == round_half_up(Fraction(350, 11), 12)
    with detail.opened(2025, score()) as own:
        assert sum(gap["count"] for gap in own.gaps(results.due_until(2025))) == score().missing


def test_time_is_not_scored_twice_where_lengths_overlap(units):
    forecast([40] * 24, minutes=5)
    forecast([10], minutes=60)
    assert counts() == (13, 0, (DUE_HOURS - 2) * 12)


def test_no_capacity_is_missing_and_reported(units):
    load_csv("unit,capacity_mw\nSUN,0\n")
    forecast([1, 2])
    assert counts() == (0, 0, DUE_HOURS)
    assert "SUN has no installed capacity" in run("accuracy", 2025)[1]


def test_a_year_keeps_the_standards_of_its_first_day(units):
    forecast([15] * 2)
    for since, result in [(date(2024, 12, 27), "pass"), (date(2024, 12, 26), "fail")]:
        ParameterChange.objects.create(name="mape_solar", value="15", effective_from=since)
        assert score().result == result


@pytest.mark.parametrize("metered, result", [("0.7", "fail"), ("0.700000001", "pass")])
def test_exactly_on_the_standard_fails_in_numbers_that_binary_cannot_hold(units, metered, result):
    """11.1 MW for five minutes is 0.925 MWh. The gap of 0.225 is 9% of 30 MW's 2.5 MWh."""
    load_csv("unit,capacity_mw\nRIVER,30\n")
    ends = [
        f"2025-01-{day:02} {hour:02}:{minute:02}"
        for day in range(1, 29)
        for hour in range(24)
        for minute in (5, 10)
    ]
    load_csv(
        "unit,interval_end,il_mw,po_mw,mq_mwh\n" + "".join(f"RIVER,{e},10.9,11.3,{metered}\n" for e in ends)
    )
    assert score("RIVER").result == result


def test_the_figures_agree_with_exact_arithmetic(units):
    chance = random.Random(5)
    load_csv("unit,capacity_mw\nSUN,148.3\n")
    values = [[Decimal(chance.randrange(10**11)).scaleb(-9) for _ in range(3)] for _ in range(500)]
    ends = (f"2025-01-{1 + n // 48:02} {n % 48 // 2:02}:{n % 2 * 30:02}" for n in range(500))
    rows = "".join(f"SUN,{end},{il},{po},{mq}\n" for end, (il, po, mq) in zip(ends, values, strict=True))
    load_csv(f"unit,interval_end,il_mw,po_mw,mq_mwh\n{rows}")
    exact = sorted(
        abs(Fraction(il + po) / 4 - Fraction(mq)) / Fraction("74.15") * 100 for il, po, mq in values
    )
    assert round(score().mape, 10) == round_half_up(sum(exact) / 500, 10)
    assert round(score().perc95, 10) == round_half_up(exact[474] + (exact[475] - exact[474]) * 19 / 20, 10)


def test_each_excluded_interval_has_its_reasons_and_sources(units):
    forecast([10] * 14)
    load_csv(
        "unit,interval_end,dt_mw\nSUN,2024-12-26 01:00,9.999999999\nSUN,2024-12-26 02:00,10\n", "rtd.csv", 60
    )
    load_csv(
        "UNIT,INSTRUCTION,INSTRUCTION_TIME,MW_FROM,MW_TO,CATEGORY,REMARKS\n"
        "SUN,LOWER LOAD,12/26/2024 2:59:00 AM,9,5,VRE OUTPUT RESTRICTION,\n"
        "SUN,FOLLOW RTD,12/26/2024 3:30:00 AM,9,5,RTD,MOT LIFTED\n"
        "SUN,FOLLOW RTD,12/26/2024 4:00:00 AM,5,9,LIFTED VRE Output Restriction,\n"
        "GHOST,LOWER LOAD,12/26/2024 2:59:00 AM,9,5,VRE OUTPUT RESTRICTION,\n",
        "dir.csv",
    )
    load_csv(
        "condition,region,first_interval,last_interval,reference\n"
        "AP,LUZON,2024-12-26 06:00,2024-12-26 06:00,Advisory 1\n"
        "SEC,LUZON,2024-12-26 07:00,2024-12-26 07:00,\nAP,VISAYAS,2024-12-26 08:00,2024-12-26 08:00,\n"
    )
    load_csv(
        "TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,PRICING_FLAG,LMP,SCHED_MW\n2024-12-26 12:05,LUZON,X,AP,1,1\n"
    )
    load_csv(
        "unit,reason,start,end\nSUN,d,2024-12-26 09:00,2024-12-26 10:01\n"
        "SUN,e,2024-12-26 10:30,2024-12-26 10:31\nSUN,e,2024-12-26 14:00,2024-12-27 00:00\n",
        "outages.csv",
    )
    found = {end[3:]: (reason[0], source) for end, (reason, source) in excluded().items()}
    assert found == {
        "01:00": ("a", "File rtd.csv"),
        "03:00": ("b", "Dispatch Instruction Report dir.csv"),
        "04:00": ("b", "Dispatch Instruction Report dir.csv"),
        "06:00": ("c", "Recorded event in Luzon: Advisory 1"),
        "10:00": ("d", "File outages.csv"),
        "11:00": ("d", "File outages.csv; File outages.csv"),
        "13:00": ("c", "Price flags in Luzon"),
    }
    assert excluded()["26 11:00"][0] == "d) Outage that derated the unit; e) Natural calamity"
    assert counts() == (7, 7, DUE_HOURS - 14)
    with detail.opened(2025, score()) as own:
        assert [count for _, count in own.excluded()] == [1, 2, 1, 2, 1, 1, 0]
    assert "names GHOST, which is not a known unit" in run("accuracy", 2025)[1]


def test_a_year_out_of_range_is_refused(db):
    with pytest.raises(CommandError, match="from 2000 to 2099"):
        run("accuracy", 20255)


def test_headroom_counts_from_the_last_metered_interval(units):
    forecast([2] * 280 + [35] * 20 + [3] * 720)
    room = score().headroom
    assert (room.remaining, room.recent_mape, room.outlook) == (8760 - 1020, 3, "on_course")
    assert room.mean_error == Decimal("19.930232")  # (18 × 8,760 − 3,420) / 7,740
    assert room.large_errors == 8760 - 8323 - 20  # The rank is 8,322.95.


def test_the_sweep_warns_of_a_risk_once_a_period_and_of_a_loss_once(owner, rival, staff, travel):
    def titles(user):
        run("sweep")
        return list(Notice.objects.filter(user=user).order_by("pk").values_list("title", flat=True))

    forecast([5] * 100)
    assert titles(owner) == []
    forecast([40] * 50, "2025-01-10 00:00")
    heading = "SUN is heading to fail the forecast standards for 2025"
    assert titles(owner) == [heading]
    travel("2025-03-25 09:00")
    assert titles(owner) == [heading]
    travel("2025-03-26 09:00")
    assert titles(owner) == [heading] * 2
    forecast([40] * 400, "2025-02-01 00:00")
    assert titles(owner)[2:] == ["SUN can no longer meet the forecast standards for 2025"]
    travel("2025-05-01 09:00")
    assert len(titles(owner)) == 3
    assert titles(staff) == titles(owner)
    assert titles(rival) == []
