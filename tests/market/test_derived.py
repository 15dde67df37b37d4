from datetime import date

import pytest

from addcom.claims.models import Entitlement
from addcom.core import jobs
from addcom.core.errors import Invalid
from addcom.market.ingest import load_rows, withdraw
from addcom.market.models import Import, RecordedEvent, RegionDay, UnitVersion
from addcom.market.rules.intervals import parse_slot
from addcom.market.signals import data_changed
from tests.support.data import load_csv

pytestmark = pytest.mark.django_db
EVER, FOREVER = UnitVersion.EVER, UnitVersion.FOREVER
PRICES = "TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,PRICING_FLAG,LMP,SCHED_MW\n"
CAPACITY = "TRADING_DAY_ID,TP_NAME,RESOURCE_NAME,MAXIMUM_CAPACITY,\n"
EVENTS = ["condition", "region", "first_interval", "last_interval"]


@pytest.fixture
def heard():
    signals = []

    def listen(table, first, last, **_):
        signals.append((table, first, last))

    data_changed.connect(listen)
    yield signals
    data_changed.disconnect(listen)


def history(*fields):
    return list(UnitVersion.objects.order_by("first_day").values_list("first_day", "last_day", *fields))


def test_each_value_holds_from_its_date_and_the_earliest_for_all_time_before(heard):
    load_csv(f"{CAPACITY}20260625,NEW,U,12.50,\nEOF")
    load_csv("unit,participant,effective_from\nU,OLD,2026-01-01\n")
    load_csv("unit,technology,effective_from\nU,Oil,2026-09-01\n")
    assert history("participant__code", "capacity_mw", "technology") == [
        (EVER, date(2026, 6, 24), "OLD", "12.5", "oil"),
        (date(2026, 6, 25), FOREVER, "NEW", "12.5", "oil"),
    ]
    assert heard == [("units", EVER, FOREVER), ("units", EVER, date(2026, 6, 24)), ("units", EVER, FOREVER)]


def test_a_capacity_file_that_changes_no_unit_sends_no_signal(heard):
    load_csv(f"{CAPACITY}20260625,A,U,12.5,\nEOF")
    load_csv(f"{CAPACITY}20260626,A,U,12.5,\nRESOURCE_INACTIVE,,,,\nOLD_U,168,,,\nEOF\n")
    assert history("unit") == [(EVER, FOREVER, "U")]
    assert len(heard) == 1


def test_an_undated_value_that_a_dated_one_shadows_gets_a_warning():
    load_csv(f"{CAPACITY}20260625,A,U,12.5,\nEOF")
    record = load_csv("unit,participant,technology\nU,B,oil\n")
    assert "participant of U from 2026-06-25" in Import.objects.get(pk=record.pk).warnings[0]
    assert [row[2] for row in history("participant__code")] == ["B", "A"]


@pytest.mark.parametrize("order", [1, -1])
def test_a_region_falls_back_to_the_operators_files_in_either_order(order, staff):
    texts = [f"{CAPACITY}20260625,A,U,1,\nEOF", f"{PRICES}6/25/2026 1:00:00 PM,VISAYAS,U,OK,1,1\n"]
    prices = [load_csv(text) for text in texts[::order]][::order][1]
    assert history("region") == [(EVER, FOREVER, "VISAYAS")]
    stated = load_csv("unit,region\nU,CMIN\n")
    assert history("region") == [(EVER, FOREVER, "MINDANAO")]
    withdraw(stated, staff, "Wrong")
    withdraw(prices, staff, "Wrong")
    assert history("region") == [(EVER, FOREVER, "")]


def test_a_regions_marks_follow_the_current_flags(staff, heard):
    nodes = [("00:05", "A", "OK"), ("00:10", "A", "SEC"), ("00:10", "B", "AP"), ("00:20", "A", "SEC")]
    first = load_csv(PRICES + "".join(f"6/25/2026 {t},LUZON,{node},{flag},1,1\n" for t, node, flag in nodes))
    assert RegionDay.objects.get(region="LUZON", day=date(2026, 6, 25)).marks == "-A?S" + "?" * 284
    load_csv(f"{PRICES}6/25/2026 00:10,LUZON,B,OK,1,1\n")
    assert RegionDay.objects.get().marks.startswith("-S?S")
    withdraw(first, staff, "Wrong")
    assert RegionDay.objects.get().marks.startswith("?-??")
    assert heard == [("prices", date(2026, 6, 25), date(2026, 6, 25))] * 3


def test_a_corrected_event_signals_its_old_days_too_and_can_be_put_back(heard):
    long, short = (
        ["AP", "LUZON", "2026-06-25 10:00", last] for last in ("2026-06-27 10:00", "2026-06-25 11:00")
    )
    for row in (long, short, long):
        load_rows("An event", EVENTS, [row])
        assert RecordedEvent.objects.get().last == parse_slot(row[3])
    assert heard == [("events", date(2026, 6, 25), date(2026, 6, 27))] * 3


def test_rows_made_in_code_are_checked_and_undone_with_the_callers_own_change():
    with pytest.raises(Invalid, match="An event, line 2, column last_interval: The last interval is before"):
        load_rows("An event", EVENTS, [["AP", "LUZON", "2026-06-25 10:00", "2026-06-25 09:00"]])
    with pytest.raises(ZeroDivisionError):
        row = ["AP", "LUZON", "2026-06-25 10:00", "2026-06-25 11:00"]
        load_rows("An event", EVENTS, [row], then=lambda record: 1 / 0)
    assert not Import.objects.exists()
    assert not RecordedEvent.objects.exists()


def test_withdrawing_a_list_takes_its_entitlements_away(staff):
    load_csv("unit,participant\nU,A\n")
    header = "TIME_INTERVAL,REGION,RESOURCE_NAME,SO_MW_INSTRUCTION,CATEGORY,MO_REMARKS\n"
    record = load_csv(f"{header}06/25/2026 14:00,CLUZ,U,69,MOT RAISE,SO INSTRUCTION\n")
    assert Entitlement.objects.get().condition == "MOT"
    with jobs.inline():
        withdraw(record, staff, "The wrong week")
    assert not Entitlement.objects.exists()
