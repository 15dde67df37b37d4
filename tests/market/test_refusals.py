"""What is wrong or ambiguous is refused whole, by file, line, column and cause. What is assumed is said."""

import io
import re
import zipfile
from decimal import Decimal

import pytest
import xlsxwriter

from addcom.core.errors import Invalid
from addcom.core.models import StoredFile
from addcom.market.models import Import
from tests.market.stored import rows
from tests.support.data import load_csv

pytestmark = pytest.mark.django_db
AT = "2026-06-25 14:05"
START = "unit,interval_end,gesq_mwh,price\nU,2026-06-25 14:00,1,\n"
FORECAST = "unit,interval_end,mq_mwh\n"


def refused(content, words):
    with pytest.raises(Invalid, match=re.escape(words)):
        load_csv(content, "bad.csv")
    assert not Import.objects.exists() and not StoredFile.objects.exists()


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("U,2026-06-25 14:07,1,", "column interval_end: “2026-06-25 14:07” is off the five-minute grid"),
        ("U,2026-06-25 14:05:01,1,", "off the five-minute grid"),
        ("U,2026-02-30 14:05,1,", "not a real date"),
        ("U,2026-06-25 24:05,1,", "not a real date"),
        ("U,14:05,1,", "not a real date"),
        ("U,1926-06-25 14:05,1,", "outside the years 2000 to 2099"),
        (f",{AT},1,", "column unit: The cell is blank"),
        (f"{'U' * 65},{AT},1,", "is not a code"),
        (f"U,{AT},NaN,", "column gesq_mwh: “NaN” is not a finite number"),
        (f"U,{AT},1,-inf", "column price: “-inf” is not a finite number"),
        (f"U,{AT},1e9,", "too large to store"),
        (f"U,{AT},999999999.9999999995,", "too large to store"),
        (f"U,{AT},1_0,", "is not a number"),
        (f"U,{AT},n/a,", "Leave the cell blank"),
        (f"U,{AT},1,234.5,", "The row has 5 cells, but the header has 4"),
        (f"U,{AT},1,2,3", "The row has 5 cells"),
        (f"U,{AT},1", "Is it cut short?"),
        (f'U,{AT},"1,\nU,2026-06-25 14:10,1,', "A quote opens here and is not closed"),
        (f"U,{AT},\0,", "bytes that are not text"),
        ("U,2026-06-25 14:00,2,", "column gesq_mwh: The value disagrees with line 2"),
    ],
)
def test_a_bad_row(row, words):
    with pytest.raises(Invalid, match=rf"^bad\.csv, line 3\b.*{re.escape(words)}"):
        load_csv(START + row, "bad.csv")
    assert not Import.objects.exists() and not StoredFile.objects.exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "bad.csv: The file is empty."),
        ("a,b\n1,2\n", "No header of a known layout"),
        ("unit,buyer,interval_end\n", "nearest layout is Contracts, for which it lacks bcq_mwh"),
        ("unit,time,gesq_mwh\nU,1,1\n", "nearest layout is Generation, for which it lacks interval_end"),
        ("unit,interval_end,gesq_mwh,mq_mwh\n", "fits both Generation and Forecasts"),
        ("unit,interval_end,price,Price\n", "column price: The header has this column twice"),
        ("unit;capacity_mw\nU;1,200\n", "it could be 1.2 or 1200"),
        ("unit;capacity_mw\nU;1.200\n", "it could be 1.2 or 1200"),
        ("unit;capacity_mw\nU;1.5\nV;1,5\n", "only with a decimal comma, but line 2 has a decimal point"),
        ("unit,capacity_mw\nU,-1\n", "cannot be negative"),
        ("unit,technology\nU,peat\n", "“peat” is not one of oil, coal"),
        ("unit,effective_from\nU,05-06-2026\n", "is it 6 May 2026 or 5 Jun 2026?"),
        ("unit,effective_from\nU,25/6/2026\nV,6/25/2026\n", "put the day and the month in different orders"),
        (f"unit,effective_from\nU,{AT}\n", "takes a date with no time"),
        (f"unit,reason,start,end\nU,d,{AT},{AT}\n", "column end: The end is not after the start"),
        (f"{FORECAST}U,2026-06-25 14:00,1\n", "too sparse to show their length"),
        (
            f"{FORECAST}U,2026-06-25 14:00,1\nU,2026-06-25 14:10,1\n",
            "--interval 5",
        ),
    ],
)
def test_a_bad_table(text, words):
    refused(text, words)


@pytest.mark.parametrize(
    ("cells", "values", "warning"),
    [
        (["0.1234567895"], ["0.12345679"], "rounded half up"),
        (["-0.0000000005"], ["-0.000000001"], "rounded half up"),
        (["4e-10"], ["0"], "rounded half up"),
        (["1.2345678915e-02"], ["0.012345679"], "rounded half up"),
        (["1.5000000000000", "1e-05"], ["1.5", "0.00001"], None),
        (['"1,234"'], ["1234"], "read as a thousands separator"),
        (['"1,234"', '"2,5"'], ["1.234", "2.5"], None),
        (["1.234", '"2,5"'], ["1234", "2.5"], None),
        (['"1,234"', "2.5"], ["1234", "2.5"], None),
    ],
)
def test_numbers_that_need_a_decision(cells, values, warning):
    body = "".join(f"U{n},{AT},{cell}\n" for n, cell in enumerate(cells))
    record = load_csv(f"unit,interval_end,price\n{body}")
    assert [price for _, price in rows("generation", "unit, price")] == list(map(Decimal, values))
    assert [warning in said for said in record.warnings] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("unit,effective_from\nU,5/6/2026\nV,25/6/2026\n", "read day first"),
        ("unit,effective_from\nU,46198\n", "a spreadsheet's day numbers"),
        ("unit,effective_from\nU,2026-07-02\n", "dated in the future, up to 2026-07-02"),
        ("unit,technology,capacty\nU,oil,5\n", "“capacty” (is it capacity_mw?)"),
        (f"{START}U,2026-06-25 14:00,1.0,\n", "Repeats of another row were counted once: 1 row"),
        (f"{START}U,{AT},1\n", "last cells were read as blank (line 3)"),
        (f"{START}u,{AT},1,\n", "“u” was read as the code U"),
        (START + START.replace("14:00", "14:05"), "The header is repeated"),
        (f"unit,interval_end,il_mw\nU,{AT},1\n", "fit Forecasts too"),
    ],
)
def test_what_was_assumed_is_in_the_report(text, warning, travel):
    travel("2026-07-01 09:00")
    assert [warning in said for said in load_csv(text).warnings] == [True]


def test_a_sparse_forecast_takes_the_stated_interval_or_that_of_its_unit():
    assert load_csv(f"{FORECAST}U,2026-06-25 14:00,1\n", minutes=30).minutes == 30
    assert load_csv(f"{FORECAST}U,2026-06-25 15:00,1\n").minutes == 30
    assert (
        "other forecasts have 30"
        in load_csv(f"{FORECAST}U,2026-06-25 14:00,2\nU,2026-06-25 15:00,2").warnings[0]
    )
    load_csv("unit,interval_end,il_mw\nU,2026-06-25 14:00,7\n", minutes=30)
    assert rows("forecasts", "slot % 288, minutes, il_mw, mq_mwh") == [(168, 30, 7, 2), (180, 60, None, 2)]
    with pytest.raises(Invalid, match="stated as 60 minutes, but not every time"):
        load_csv(f"{FORECAST}U,{AT},1\n", minutes=60)


def book(*sheets, change=lambda xml: xml):
    made, target = io.BytesIO(), io.BytesIO()
    with xlsxwriter.Workbook(made) as workbook:
        for fill in sheets:
            sheet = workbook.add_worksheet()
            sheet.write_row(2, 0, ["unit", "capacity_mw"])
            sheet.write(3, 0, sheet.name)
            fill(sheet)
    with zipfile.ZipFile(made) as source, zipfile.ZipFile(target, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, change(source.read(name)))
    return target.getvalue()


def test_a_workbook_with_one_bad_sheet_is_refused_whole():
    content = book(lambda s: s.write(3, 1, 5), lambda s: s.write_formula(3, 1, "=1/0", None, "#DIV/0!"))
    refused(content, "bad.csv, sheet Sheet2, line 4, column capacity_mw: “#DIV/0!” is not a finite number")


def test_a_formula_that_was_never_calculated_is_not_a_blank():
    content = book(
        lambda s: s.write_formula(3, 1, "=2+3"),
        change=lambda xml: xml.replace(b"<v>0</v></c></row></sheetData>", b"<v/></c></row></sheetData>"),
    )
    refused(content, "The formula was saved with no result")


def test_a_hidden_sheet_is_passed_over_and_a_number_cell_is_never_ambiguous():
    record = load_csv(book(lambda s: s.write_formula(3, 1, "=1.234", None, 1.234), lambda s: s.hide()))
    assert rows("units", "unit, capacity_mw") == [("Sheet1", Decimal("1.234"))]
    assert "The sheet Sheet2 was passed over" in record.warnings[0]


@pytest.mark.slow
def test_a_small_workbook_that_asks_for_billions_of_cells_is_refused():
    far_right = book(
        lambda s: s.write_column("Z6", [1] * 9000), change=lambda xml: xml.replace(b'r="Z', b'r="XFD')
    )
    refused(far_right, "more cells than the limits")


def test_an_hourly_unit_in_a_five_minute_forecast_file_is_read_by_the_hour():
    hourly = "".join(f"SLOW,2026-06-25 {hour}:00,1\n" for hour in range(10, 16))
    record = load_csv(f"{FORECAST}U,2026-06-25 14:00,1\nU,{AT},1\n{hourly}")
    assert "60 minutes for SLOW" in record.warnings[-1]
