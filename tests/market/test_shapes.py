"""The shapes that clerks keep give the plain layout's rows. What a sheet does not tell is not guessed."""

import shutil
import subprocess
from datetime import time
from decimal import Decimal

import pytest

from addcom.market.ingest import load_paths
from addcom.market.ingest.columns import Hints
from addcom.market.ingest.header import recognise
from addcom.market.models import UnitVersion
from addcom.market.rules.intervals import parse_slot, slot_of
from addcom.market.sheets.text import Sheet
from tests.market.sheets import CASES, HOUR, loaded, refusal, workbook
from tests.market.stored import rows

pytestmark = pytest.mark.django_db
ONE, TWO = slot_of(HOUR[0]), slot_of(HOUR[1])
AT, NEXT = "2026-05-25 22:05", "2026-05-25 22:10"
PLAIN = f"unit,interval_end,gesq_mwh\nU_1,{AT},9\nU_1,{NEXT},8\n"

# Each says that U_1 made 9 MWh by 22:05, and 8 MWh by 22:10.
METERING = {
    "own_names": f"Resource ID,Time Interval,MQ\nU_1,{AT},9\nU_1,{NEXT},8\n",
    "kwh": f'Plant,Timestamp,GESQ (kWh)\nU_1,{AT},"9,000"\nU_1,{NEXT},8000\n',
    "mw": f"unit,interval_end,GESQ [MW]\nU_1,{AT},108\nU_1,{NEXT},96\n",
    "kwh_in_a_title": f"Readings in kWh\nunit,interval_end,GESQ\nU_1,{AT},9000\nU_1,{NEXT},8000\n",
    "kwh_in_a_second_row": f"Unit,Time,GESQ\n,,(kWh)\nU_1,{AT},9000\nU_1,{NEXT},8000\n",
    "kwh_in_a_column": f"Resource,Time,GESQ,Unit\nU_1,{AT},9000,kWh\nU_1,{NEXT},8000,kWh\n",
    "wrapped_heading": f'Unit,"Interval\nEnd","GESQ\n(kWh)"\nU_1,{AT},9000\nU_1,{NEXT},8000\n',
    "date_and_time": "Unit,Date,Time,GESQ\nU_1,25-May-26,10:05 PM,9\nU_1,25-May-26,2210H,8\n",
    "date_and_span": "Unit,Date,Interval,GESQ\nU_1,25/5/2026,22:00-22:05,9\nU_1,25/5/2026,22:05 - 22:10,8\n",
    "hour_and_interval": "Unit,Trading Date,Hour,Interval,GESQ\nU_1,5/25/2026,23,1,9\nU_1,5/25/2026,23,2,8\n",
    "interval_of_the_day": "Unit,Date,Interval,GESQ\nU_1,5/25/2026,265,9\nU_1,5/25/2026,266,8\n",
    "starts": f"Unit,Interval Start,GESQ\nU_1,2026-05-25 22:00,9\nU_1,{AT},8\n",
    "start_and_end": f"Unit,Start Time,End Time,GESQ\nU_1,2026-05-25 22:00,{AT},9\nU_1,{AT},{NEXT},8\n",
    "a_column_for_each_interval": "unit,date,quantity,22:05,22:10,22:15,Total\nU_1,2026-05-25,GESQ,9,8,,17\n",
    "twelve_columns_to_an_hour": "unit,date,hour,quantity,1,2,3\nU_1,2026-05-25,23,MQ (kWh),9000,8000,\n",
    "hours_over_intervals": "GESQ\n\nUnit,Date,Hour 23,,Hour 24\n,,1,2,1\nU_1,2026-05-25,9,8,\n",
    "a_column_for_each_day": "GESQ\nUnit,Time,2026-05-24,2026-05-25\nU_1,22:05,,9\nU_1,22:10,,8\n",
    "a_column_for_each_unit": f"Metered energy\nInterval End,U_1,V_1,Total\n{AT},9,,9\n{NEXT},8,,8\n",
    "units_over_quantities": f",U_1,,V_1,\nTime,GESQ,IL,GESQ,IL\n{AT},9,100,,\n{NEXT},8,100,,\n",
    "quantity_over_units": f"Time,GESQ (kWh),\n,U_1,V_1\n{AT},9000,\n{NEXT},8000,\n",
    "a_row_for_each_quantity": "unit,time,quantity,value\n"
    f"U_1,{AT},GESQ,9\nU_1,{AT},IL,100\nU_1,{NEXT},GESQ,8\n",
    "unit_and_date_in_titles": "Unit:,U_1\nDate: 25 May 2026\n\nTime,GESQ\n22:05,9\n22:10,8\n",
    "totals": PLAIN + f"TOTAL,{AT},9\nU_1,Sub-total,17\nU_1 total,,17\nAverage,,8.5\n",
    "a_total_with_no_label": PLAIN + ",,17\n",
    "sign_off": PLAIN
    + "\nPrepared by:,,Noted by:\n______\nClerk,,Manager\nDate:,5/26/2026\n*** Nothing follows ***\n",
    "a_sheet_for_each_unit": workbook(
        U_1=[["Time", "GESQ"], [HOUR[0], 9], [HOUR[1], 8]], Notes=[["Checked"]]
    ),
    "time_cells": workbook(
        lambda book: [
            book.worksheets()[0].write(n, 2, time(22, 5 * n), book.add_format({"num_format": "h:mm"}))
            for n in (1, 2)
        ],
        Data=[
            ["Unit", "Date", "Time", "GESQ"],
            ["U_1", HOUR[0].date(), "", 9],
            ["U_1", HOUR[0].date(), "", 8],
        ],
    ),
}


@pytest.mark.slow
def test_every_shape_of_metering_gives_the_plain_rows(tmp_path):
    for name, content in METERING.items():
        (tmp_path / f"{name}.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    outcomes = load_paths([tmp_path])
    assert [outcome.message for outcome in outcomes if outcome.status != "loaded"] == []
    assert len(outcomes) == len(METERING)
    for outcome in outcomes:
        stored = rows("generation", "unit, slot, gesq_mwh", imports=[outcome.record.pk])
        assert stored == [("U_1", ONE, 9), ("U_1", TWO, 8)], outcome.name


# Each says that U_1 sold 5 MWh to CITY and 2 MWh to COOP in the interval that ends at 22:05.
CONTRACTS = {
    "own_names": f"Seller,Buyer,Time Interval,BCQ\nU_1,CITY,{AT},5\nU_1,COOP,{AT},2\n",
    "customer_and_kwh": "Unit,Customer,Time,kWh\n"
    f"U_1,CITY,{AT},5000\nU_1,COOP,{AT},2000\nU_1,Total,{AT},7000\n",
    "a_column_for_each_buyer": f"Seller,Time,CITY,COOP,Total\nU_1,{AT},5,2,7\n",
    "quantity_in_each_heading": f"unit,interval_end,BCQ CITY,BCQ COOP\nU_1,{AT},5,2\n",
    "quantity_over_buyers": f"Unit,Time,BCQ (MWh),\n,,CITY,COOP\nU_1,{AT},5,2\n",
    "two_contracts": "unit,buyer,Contract No.,interval_end,bcq_mwh\n"
    f"U_1,CITY,A,{AT},3\nU_1,CITY,B,{AT},2\nU_1,COOP,C,{AT},2\n",
    "unit_in_the_sheet_name": workbook(U_1=[["Time", "BCQ CITY", "BCQ COOP"], [HOUR[0], 5, 2]]),
}


def test_every_shape_of_contracts_gives_the_plain_rows(tmp_path):
    for name, content in CONTRACTS.items():
        (tmp_path / f"{name}.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    outcomes = load_paths([tmp_path])
    assert [outcome.message for outcome in outcomes if outcome.status != "loaded"] == []
    for outcome in outcomes:
        stored = rows("contracts", imports=[outcome.record.pk])
        assert stored == [("U_1", ONE, "CITY", 5), ("U_1", ONE, "COOP", 2)], outcome.name


def test_a_column_for_each_hour_is_spread_over_the_day():
    hours = ",".join(f"H{hour}" for hour in range(1, 25))
    loaded(f"Customer,Region,Date,{hours}\nCITY,LUZON,2026-05-25{',12' * 23},24\n")
    assert rows("consumption", "count(*), sum(gesq_mwh)") == [(288, 300)]
    assert rows("consumption", "gesq_mwh", "2026-05-26 00:00") == [(2,)]


WORKED_CASES = {
    "shapes/dash-zero.csv": ("contracts", "list(bcq_mwh ORDER BY slot)", [0, 5]),
    "shapes/date-hour-interval.csv": ("generation", "min(slot)", ONE),
    "shapes/date-time-cols.csv": ("generation", "min(slot)", ONE),
    "shapes/kwh-header-with-il.csv": ("generation", "(gesq_mwh, il_mw)", (9, 100)),
    "shapes/merged-header-two-buyers.xlsx": ("contracts", "sum(bcq_mwh)", 14),
    "shapes/merged-two-row.xlsx": ("generation", "(gesq_mwh, il_mw)", (9, 100)),
    "shapes/other-names-bcq.csv": ("contracts", "bcq_mwh", 9),
    "shapes/other-names.csv": ("generation", "gesq_mwh", 9),
    "shapes/totals.csv": ("generation", "list(unit)", ["OIL_1"]),
    "wrong/consumption-zero-padded-code.xlsx": ("consumption", "min(customer)", "00123"),
    "wrong/contracts-merged-cell.xlsx": ("contracts", "sum(bcq_mwh)", 60),
    "wrong/contracts-two-deals-one-buyer.csv": ("contracts", "sum(bcq_mwh)", 60),
    "wrong/generation-midnight-same-date.csv": ("generation", "arg_max(gesq_mwh, slot)", Decimal("9.1")),
    "wrong/generation-mq-read-as-forecasts.csv": ("generation", "sum(gesq_mwh)", 18),
    "wrong/meter-read-as-units.csv": ("generation", "sum(gesq_mwh)", 102),
}


def test_the_worked_cases_that_should_load():
    outcomes = load_paths([*(CASES / name for name in WORKED_CASES), CASES / "base"])
    assert [outcome.message for outcome in outcomes if outcome.status != "loaded"] == []
    for outcome, (table, columns, expected) in zip(outcomes, WORKED_CASES.values(), strict=False):
        assert rows(table, columns, imports=[outcome.record.pk]) == [(expected,)], outcome.name
    assert UnitVersion.objects.get().participant.code == "ALPHA"


def test_a_wide_sheet_that_does_not_say_what_it_holds_is_asked_about():
    assert "does not say what its numbers are" in refusal(CASES / "shapes" / "wide288.csv")
    loaded(CASES / "shapes" / "wide288.csv", quantity="gesq_mwh")
    day = parse_slot("2026-05-25 00:05"), parse_slot("2026-05-26 00:00")
    assert rows("generation", "count(*), min(slot), max(slot)") == [(288, *day)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "Unit,Participant,Petsa,Oras,Basa\nU_1,Alpha,5/25/2026,22:05,8.5\n",
            "cannot tell what kind of table",
        ),
        ("unit,participant,invoice,amount\nU_1,Alpha,17,8.5\n", "cannot tell what kind of table"),
        (
            "Resource Name,Time Interval,Region Name,Sukat\nU_1,5/25/2026 22:05,LUZON,1\n",
            "cannot tell what kind",
        ),
        (f"unit,time,MWh\nU_1,{AT},9\n", "does not say what its numbers are"),
        (f"Time,U_1,V_1\n{AT},9,8\n", "does not say what its numbers are"),
        (f"Unit,Time,GESQ variance\nU_1,{AT},9\n", "cannot tell what kind"),
        (
            "TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,LMP,SCHED_MW\n",
            "Final prices, for which it lacks PRICING_FLAG",
        ),
    ],
)
def test_a_kind_is_never_guessed(text, words, tmp_path):
    (path := tmp_path / "sheet.csv").write_text(text)
    assert words in recognise(Sheet(path), Hints()).fault.cause


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"unit,meter,interval_end,gesq_mwh\nU,A,{AT},4\nU,B,{AT},4\n", "differ in the column “meter”"),
        (f"unit,buyer,ref,interval_end,bcq_mwh\nU,C,A,{AT},4\nU,C,B,{AT},4\n", "head it “contract”"),
        ("Unit,Date,Hour,Interval,GESQ\nU,5/25/2026,0,1,9\n", "not an hour from 1 to 24"),
        ("Unit,Date,Hour,Interval,GESQ\nU,5/25/2026,1,13,9\n", "An hour has 12 intervals"),
        ("Unit,Date,Interval,GESQ\nU,5/25/2026,24,9\n", "do not show how long one is"),
        ("unit,date,quantity,00:00,00:05\nU,2026-05-25,GESQ,1,2\n", "Are they starts or ends?"),
        (f"Unit: U_1\nTime,GESQ\n{AT},9\nUnit: V_1\n{NEXT},8\n", "Give each table a sheet"),
        (f"Seller,Time,CITY,COOP\nU_1,{AT},n/a,2\n", "column CITY: “n/a” is not a number"),
        (f"unit,interval_end,GESQ adjusted,il_mw\nU,{AT},9,100\n", "whether the column “GESQ adjusted”"),
        (PLAIN + ",,16\n", "The cell is blank"),
        (f"unit,interval_end,price\nU,{AT},-\n", "is not a number"),
    ],
)
def test_a_difference_is_never_dropped(text, words):
    assert words in refusal(text)


def test_a_day_that_begins_at_midnight_is_left_as_it_is():
    loaded("unit,interval_end,gesq_mwh\nU,5/25/2026 00:00,1\nU,5/25/2026 23:50,2\nU,5/25/2026 23:55,3\n")
    assert rows("generation", "arg_min(gesq_mwh, slot)") == [(1,)]


@pytest.mark.parametrize(
    "spans, end",
    [
        pytest.param("25,23:55,00:00", "26 00:00", id="alone"),
        pytest.param("25,11:55 PM,12:00 AM", "26 00:00", id="alone, by a 12-hour clock"),
        pytest.param("25,14:00,14:05 / 25,23:55,00:00 / 26,14:00,14:05", "26 00:00", id="among few"),
        pytest.param("25,23:55,00:00 / 26,00:00,00:05", "26 00:00", id="before the next date"),
        pytest.param("25,23:55,00:00 / 25,23:50,23:55", "26 00:00", id="newest first"),
        pytest.param("25,23:55,00:00 / 25,23:55,00:00", "26 00:00", id="twice"),
        pytest.param("25,23:35,23:40 / 26,23:55,00:00", "26 00:00", id="dated by its end, last"),
        pytest.param("25,23:55,00:00 / 25,00:00,00:05", "25 00:00", id="dated by its end, first"),
    ],
)
def test_a_row_that_runs_up_to_midnight_ends_its_date_unless_its_neighbours_say_not(spans, end):
    lines = [f"U,B,2026-05-{span},{7 if '55' in span.split(',')[1] else 1}\n" for span in spans.split(" / ")]
    loaded("unit,buyer,date,From,To,BCQ\n" + "".join(lines))
    at_midnight = [slot for slot, energy in rows("contracts", "slot, bcq_mwh") if energy == 7]
    assert at_midnight == [parse_slot(f"2026-05-{end}")]


def test_a_lone_hour_up_to_midnight_is_spread_over_the_end_of_its_date():
    record = loaded("unit,buyer,date,From,To,BCQ\nU,B,2026-05-25,23:00,00:00,60\n", minutes=60)
    assert rows("contracts", "count(*), sum(bcq_mwh)", "2026-05-25 23:05", "2026-05-26 00:00") == [(12, 60)]
    assert "A row that runs up to 00:00 was read as the last of its date (line 2)." in record.warnings


def test_mq_of_a_must_dispatch_unit_is_the_metering_of_its_forecasts():
    loaded("unit,technology\nU_1,wind\n")
    assert loaded(METERING["own_names"]).kind == "forecasts"


def test_sheets_that_agree_are_loaded():
    table = [["unit", "interval_end", "gesq_mwh"], ["U", HOUR[0], 9]]
    loaded(workbook(First=table, Second=[*table, ["U", HOUR[1], 8]]))
    assert rows("generation", "sum(gesq_mwh)") == [(17,)]


def marked_up(book):
    """A merged value, codes' formats, a hidden row, and a column that is merged only to look wider."""
    sheet = book.worksheets()[0]
    sheet.merge_range(0, 3, 0, 4, "bcq_mwh")
    sheet.merge_range(1, 3, 2, 4, 5)
    sheet.write(1, 1, 123, book.add_format({"num_format": "00000"}))
    sheet.write(2, 1, 7, book.add_format({"num_format": '"C-"000'}))
    sheet.set_row(3, options={"hidden": True})


CONTRACT_ROWS = [
    ["unit", "buyer", "interval_end"],
    ["U", "", HOUR[0]],
    ["U", "", HOUR[1]],
    ["U", "OLD", HOUR[2], 1],
]


@pytest.fixture(
    params=["xlsx", pytest.param("xls", marks=pytest.mark.slow), pytest.param("ods", marks=pytest.mark.slow)]
)
def saved_as(request, tmp_path):
    def save(content):
        (tmp_path / "book.xlsx").write_bytes(content)
        if request.param != "xlsx":
            if not shutil.which("soffice"):
                pytest.skip("LibreOffice is not installed")
            profile = f"-env:UserInstallation=file://{tmp_path}/profile"
            command = ["soffice", profile, "--headless", "--convert-to", request.param, "book.xlsx"]
            subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
        return tmp_path / f"book.{request.param}"

    return save


def test_what_a_workbook_shows_is_read_or_named(saved_as):
    path = saved_as(workbook(marked_up, Data=CONTRACT_ROWS))
    assert "Row 4 is hidden" in refusal(path)
    loaded(path, as_is=True)
    assert rows("contracts", "buyer, bcq_mwh") == [("00123", 5), ("C-007", 5), ("OLD", 1)]


def test_a_row_that_is_struck_through_stops_the_file(saved_as):
    assert "Row 3 is struck through" in refusal(saved_as((CASES / "market/struck-through.xlsx").read_bytes()))


def test_an_error_cell_is_named(saved_as):
    def broken(book):
        book.worksheets()[0].write_formula(1, 2, "=1/0", None, "#DIV/0!")

    path = saved_as(workbook(broken, Data=[["unit", "interval_end", "gesq_mwh"], ["U", HOUR[0]]]))
    assert "line 2, column gesq_mwh: “#DIV/0!”" in refusal(path)


def test_from_and_to_over_times_are_an_intervals_start_and_end():
    loaded("Resource ID,Date,From,To,GESQ\nOIL_1,5/25/2026,22:00,22:05,8.5\n")
    assert rows("generation", "gesq_mwh", "2026-05-25 22:05", "2026-05-25 22:05") == [(Decimal("8.5"),)]


def test_a_total_after_a_column_for_each_buyer_is_no_buyer():
    loaded("Seller,Time Interval,CITY BCQ,COOP BCQ,Total BCQ\nOIL_1,2026-05-25 22:05,3,2,5\n")
    assert rows("contracts", "buyer, bcq_mwh") == [("CITY", 3), ("COOP", 2)]


@pytest.mark.parametrize("heading", ["BCQ (%)", "BCQ %", "BCQ (₱)", "Value (₱)", "Energy, $"])
def test_a_share_or_a_sum_of_money_is_not_read_as_energy(heading):
    sheet = f'Seller,Buyer,Time Interval,"{heading}"\nOIL_1,CITY,2026-05-25 22:05,5\n'
    assert "lacks bcq_mwh" in refusal(sheet)


def test_a_price_is_read_in_pesos_only():
    loaded("Resource ID,Time Interval,GESQ,Price (₱)\nA,2026-05-25 22:05,8,4000\n")
    record = loaded("Resource ID,Time Interval,GESQ,Price ($/MWh)\nB,2026-05-25 22:05,8,70\n")
    assert rows("generation", "unit, price") == [("A", 4000), ("B", None)]
    assert "were not read: “Price ($/MWh)”" in " ".join(record.warnings)


def test_a_fuel_report_does_not_change_a_units_owner():
    loaded("Plant,Owner,Fuel,Town\nOIL_1,ALPHA,oil,Limay\n")
    assert "cannot tell what kind" in refusal("Plant,Owner,Fuel,Litres,Cost\nOIL_1,BETA,oil,12,5000\n")
    assert UnitVersion.objects.get().participant.code == "ALPHA"
