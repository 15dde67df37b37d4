"""A reading is proved, remembered or asked for. The worked cases are in examples/sheets."""

import io
import os
import time
import zipfile
from datetime import datetime, timedelta
from decimal import Decimal

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.urls import reverse

from addcom.accounts.models import Notice
from addcom.market.arrivals import inbox
from addcom.market.ingest import codes, load_paths
from addcom.market.models import Arrival, Import, RememberedColumns, Upload
from addcom.market.rules.intervals import parse_slot
from tests.market.sheets import CASES, hour_of, loaded, refusal, workbook
from tests.market.stored import rows
from tests.support.people import api, clerk_of, web

pytestmark = pytest.mark.django_db
MARKET = CASES / "market"
MAY, JUNE = parse_slot("2026-05-25 22:05"), parse_slot("2026-06-05 14:05")
EITHER = "Seller,Buyer,Time Interval,BCQ\nOIL_1,CITY,05/06/2026 14:{},5\n"
PRICES = "TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,PRICING_FLAG,LMP,SCHED_MW"
PUBLISHED = f"{PRICES},LMP_SMP,LMP_LOSS,LMP_CONGESTION,\r\n6/5/2026 2:05:00 PM,LUZON,U,OK,5,1,5,0,0,\r\n"
LIST = "TIME_INTERVAL,REGION,RESOURCE_NAME,SO_MW_INSTRUCTION,CATEGORY,MO_REMARKS\r\n"
LIST += "06/05/2026 14:05,CLUZ,01MADEUP_G01,69,MOT RAISE,SO INSTRUCTION\r\n"


def outcomes(folder, files, *others, **said):
    """Load these texts in one call, with some more paths. Returns the outcomes by name."""
    for name, text in files.items():
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return {one.name: one for one in load_paths([*others, *(folder / name for name in files)], **said)}


def sales(outcome):
    assert outcome.message == ""
    return rows("contracts", "slot, bcq_mwh", imports=[outcome.record.pk])


def test_what_a_sheet_settles_is_read(tmp_path):
    others = {
        "zone.csv": "unit,buyer,Time,Time zone,BCQ\nOIL_1,CITY,2026-05-25 23:05,UTC+9,5\n",
        "heading.csv": "unit,buyer,Date,Time (UTC),BCQ\nOIL_1,CITY,2026-05-25,14:05,5\n",
        "half.csv": "unit,buyer,Timestamp,Period of day,BCQ\nOIL_1,CITY,2026-05-25 10:05,pm,5\n",
        "short-year.csv": "Dates are yy/mm/dd\nunit,buyer,Time,BCQ\nOIL_1,CITY,26/05/25 22:05,5\n",
        "second-row.csv": "unit,buyer,Date,UTC Time,BCQ\n,,dd/mm/yy,hh:mm,kWh\n"
        "OIL_1,CITY,25/05/26,14:05,5000\n",
        "from.csv": "unit,buyer,From,BCQ,Offset\nOIL_1,CITY,2026-05-25 14:00,5,+00:00\n",
        "note-below.csv": "unit,buyer,Time,BCQ\nOIL_1,CITY,2026-05-25 14:00,5000\n\n"
        "Note: figures are in kWh\nTimes are interval beginning (UTC)\nPrepared by the clerk\n",
        "measure-in-cells.csv": 'unit,buyer,Time,BCQ (kWh)\nOIL_1,CITY,2026-05-25 22:05,"5,000.0 kWh"\n',
        "offset.csv": "unit,buyer,Time GMT+7,BCQ,Status,Valid\nOIL_1,CITY,2026-05-25 21:05,5,Declared,Yes\n",
        "tab.xlsx": workbook(
            UTC=[["unit", "buyer", "Time", "BCQ"], ["OIL_1", "CITY", "2026-05-25 14:05", 5]]
        ),
        "short-hint.csv": "unit,buyer,Time (y/m/d),BCQ\nOIL_1,CITY,26/05/25 22:05,5\n",
        "harmless.csv": "unit,buyer,Time,BCQ,Status,Multiplier\nOIL_1,CITY,2026-05-25 22:05,5,Final,1.0\n",
    }
    names = ["am-pm-column.csv", "title-says-utc.csv", "title-says-beginning.csv"]
    longer = {"duration.csv": "unit,buyer,Time,Duration,BCQ\nOIL_1,CITY,2026-05-25 22:15,15 min,6\n"}
    longer["titled.csv"] = "15-minute sales\nunit,buyer,interval_end,bcq_mwh\nOIL_1,CITY,2026-05-25 22:15,6\n"
    longer["hours.csv"] = "unit,buyer,interval_end,bcq_mwh,Duration (h)\nOIL_1,CITY,2026-05-25 22:15,6,0.25\n"
    more = ["heading-says-ddmm.csv", "hour-ending.csv", "buyer-named-total.csv", "day-numbers-1904.xlsx"]
    found = outcomes(tmp_path, others | longer, *(MARKET / name for name in names + more))
    for name in [*names, *others]:
        assert sales(found[name]) == [(MAY, 5)], name
    assert sales(found["heading-says-ddmm.csv"]) == [(JUNE, 5)]
    assert sales(found["hour-ending.csv"]) == [(MAY + step, 1) for step in range(12)]
    for name in longer:
        assert sales(found[name]) == [(MAY + step, 2) for step in range(3)], name
    assert sales(found["buyer-named-total.csv"]) == [(MAY, 2), (MAY, 2)]
    assert rows("generation", "min(slot)") == [(parse_slot("2026-06-25 14:05"),)]


STOPPED = {
    "either-order.csv": "is it 6 May 2026 or 5 Jun 2026?",
    "year-first.csv": "--dates day-first or year-first",
    "half-converted-dates.xlsx": "may have swapped the day and the month",
    "past-noon.csv": "--dates month-first or day-first",
    "quarters.csv": "--interval 15 or 5",
    "multiplier.csv": "marked “40” in the column “multiplier”",
    "zero-flagged-missing.csv": "marked “Missing” in the column “quality”",
    "hour-of-zeros.csv": "is 0, but the unit's schedule, instruction or loading gives 8.5 MWh",
    "struck-through.xlsx": "Row 3 is struck through",
    "html-named.xls": "It is a web page",
    "formulas-not-calculated.xlsx": "line 2, column gesq_mwh: The formula was saved with no result",
    "error-cell-prefixed.xlsx": "line 3, column gesq_mwh: “#DIV/0!”",
    "fortieth.csv": "Check its measure and multiplier",
    "in-utc.csv": "only when moved by 8 hours",
    "one-row-on-the-hour.csv": "--interval 60, 30, 15 or 5",
    "five-minute-starts.csv": "--stamp start or end",
    "no-measure.csv": "--quantity kWh or MWh",
    "spilled.csv": "“1,234.5” seems to be one number",
    "no-pm.csv": "01:00 follows 12:55",
    "hidden-column.xlsx": "column BCQ COOP: The column is hidden",
    "binary.xlsb": "Save it as XLSX",
    "mid-hour.csv": "--stamp start or end",
    "other-measure-in-cells.csv": "“5 kWh” is not a number",
    "titled-multiplier.csv": "“Multiplier: 40” says that the figures are scaled",
    "thousands-below.csv": "says that the figures are scaled",
    "bought.csv": "marked “Purchase” in the column “Type”",
    "excluded.csv": "marked “Yes” in the column “Exclude”",
    "share.csv": "marked “50” in the column “Share”",
    "pacific.csv": "Pacific Standard Time",
    "no-signal.csv": "marked “Comm failure”",
    "broken-code.csv": "line 2, column RESOURCE_NAME",
}


def xlsb():
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("[Content_Types].xml", "")
        archive.writestr("xl/workbook.bin", "")
    return packed.getvalue()


def test_what_a_sheet_leaves_open_or_gets_wrong_stops_it(tmp_path):
    metering = "unit,interval_end,gesq_mwh", "OIL_1,{time},{value}"
    starts = "".join(f"OIL_1,CITY,2026-05-25 22:{minute:02},1\n" for minute in range(0, 60, 5))
    sale = "unit,buyer,interval_end,{}\nOIL_1,CITY,2026-05-25 22:05,{}\n".format
    others = {
        "fortieth.csv": hour_of(*metering, [0.2125] * 12),
        "in-utc.csv": hour_of(*metering, [8.5] * 12).replace(" 22:", " 14:").replace(" 23:", " 15:"),
        "one-row-on-the-hour.csv": "unit,buyer,Time,BCQ\nOIL_1,CITY,2026-05-25 23:00,3\n",
        "five-minute-starts.csv": f"unit,buyer,Timestamp,BCQ\n{starts}",
        "no-measure.csv": "Customer,Region,Time Interval,Usage\nCITY,LUZON,2026-05-25 22:05,900\n",
        "spilled.csv": "unit,interval_end,price,note\nOIL_1,2026-05-25 22:05,1,234.5\n",
        "no-pm.csv": "unit,interval_end,il_mw\nOIL_1,2026-05-25 12:55,1\nOIL_1,2026-05-25 01:00,1\n",
        "hidden-column.xlsx": workbook(
            lambda book: book.worksheets()[0].set_column(3, 3, options={"hidden": True}),
            Data=[["Seller", "Time", "BCQ CITY", "BCQ COOP"], ["OIL_1", "2026-05-25 22:05", 1, 2]],
        ),
        "binary.xlsb": xlsb(),
        "mid-hour.csv": "unit,buyer,Datetime,BCQ\nOIL_1,CITY,2026-05-25 22:20,1\n",
        "other-measure-in-cells.csv": sale("BCQ (MWh)", "5 kWh"),
        "titled-multiplier.csv": "Multiplier:,40\n" + sale("BCQ", "5"),
        "thousands-below.csv": sale("BCQ", "5") + "\nAll figures in thousands\n",
        "bought.csv": sale("BCQ,Type", "5,Purchase"),
        "excluded.csv": sale("BCQ,Exclude", "5,Yes"),
        "share.csv": sale("BCQ,Share", "5,50"),
        "pacific.csv": "All in Pacific Standard Time\n" + sale("BCQ", "5"),
        "no-signal.csv": "unit,interval_end,gesq_mwh,Remarks\nOIL_1,2026-05-25 22:05,0,Comm failure\n",
        "broken-code.csv": PUBLISHED.replace(",U,", ',"U\n2",') + "EOF\r\n",
    }
    found = outcomes(tmp_path, others, CASES / "base", *(MARKET / name for name in STOPPED.keys() - others))
    assert {name: found[name].message for name in STOPPED if STOPPED[name] not in found[name].message} == {}
    assert Import.objects.count() == 4


def test_afternoon_times_with_no_pm_stop():
    assert "Are some in the afternoon?" in refusal(MARKET / "past-noon.csv", dates="month-first")


def test_hours_from_00_to_23_are_asked_about_and_the_answers_are_remembered():
    sheet = MARKET / "hourly-00-to-23.csv"
    assert "--stamp start or end" in refusal(sheet, minutes=60, as_is=True)
    call_command("ingest", sheet, "--interval", "60", "--stamp", "start", stderr=io.StringIO())
    next_day = loaded(sheet.read_text().replace("05-25", "05-26"))
    assert "as was answered before" in " ".join(next_day.warnings)
    sold = [slot for slot, energy in rows("contracts", "slot, bcq_mwh") if energy == 5]
    assert sold == [MAY + day + step for day in (0, 288) for step in range(12)]


def test_a_few_rows_under_an_open_heading_follow_an_earlier_file_that_had_ends():
    header, row = "unit,buyer,Time,BCQ", "OIL_1,CITY,{time},{value}"
    correction = f"{header}\nOIL_1,CITY,2026-05-25 22:20,4\n"
    assert "--stamp start or end" in refusal(correction)
    loaded(hour_of(header, row, [5] * 12))
    loaded(correction)
    assert rows("contracts", "slot, bcq_mwh")[2:5] == [(MAY + 2, 5), (MAY + 3, 4), (MAY + 4, 5)]


def test_zeros_in_the_place_of_stored_contracts_stop():
    sold = "unit,buyer,interval_end,bcq_mwh", "OIL_1,CITY,{time},{value}"
    loaded(hour_of(*sold, [5] * 12))
    assert "but 5 is stored" in refusal(hour_of(*sold, [0] * 12))
    loaded(hour_of(*sold, [0, 4]))
    assert rows("contracts", "sum(bcq_mwh)") == [(54,)]


def test_rows_that_fill_the_gaps_of_an_earlier_file_are_no_alarm():
    assert "look daily" in refusal(MARKET / "the-three-midnights.csv")
    loaded(MARKET / "three-days-without-midnights.csv")
    loaded(MARKET / "the-three-midnights.csv")
    assert rows("generation", "count(*)") == [(3 * 288,)]


def test_metering_in_utc_stops_until_its_zone_is_given_which_a_template_never_keeps():
    forecasts = CASES / "forecasts"
    load_paths([forecasts / "forecast-units.csv", forecasts / "solar-projections.csv"])
    assert "--zone UTC" in refusal(forecasts / "solar-metering-utc.csv")
    loaded(forecasts / "solar-metering-utc.csv", zone="UTC")
    assert rows("forecasts", "count(*), max(abs((il_mw + po_mw) / 2 - mq_mwh)) < 0.001") == [(24, True)]
    assert not RememberedColumns.objects.exists()


def test_the_page_shows_each_reading_and_withdrawing_can_forget_the_answer(staff):
    client = web(staff)
    sent = SimpleUploadedFile("sales.csv", EITHER.format("05").encode())
    page = client.post(reverse("upload"), {"sent": sent}, follow=True).text
    assert "05/06/2026 14:05 is 6 May 2026" in page and "05/06/2026 14:05 is 5 Jun 2026" in page
    upload = Upload.objects.get()
    url, sheet = reverse("upload_decide", args=[upload.pk]), upload.results[0]["stops"][0]["key"]
    assert client.post(url, {"sheet": sheet, "fix": "as-is"}).status_code == 409
    client.post(url, {"sheet": sheet, "fix": "dates:day-first"})
    client.post(url, {"confirm": ""})
    second = loaded(EITHER.format("10"))
    assert rows("contracts", "slot") == [(JUNE,), (JUNE + 1,)]

    withdraw = reverse("import_withdraw", args=[second.pk])
    assert "Forget how files with these headings are read" in client.get(withdraw).text
    client.post(withdraw, {"reason": "Month first", "forget": "on"})
    assert "is ambiguous" in refusal(EITHER.format("10"))


def test_a_participant_answers_for_itself_alone_on_the_page_and_in_the_api():
    loaded("unit,participant\nOIL_1,ALPHA\n")
    clerk = clerk_of("ALPHA")

    def sent(minute):
        return SimpleUploadedFile("sales.csv", EITHER.format(minute).encode())

    asked = api(clerk).post("/api/v1/imports", {"file": sent("05")})
    assert asked.status_code == 422 and "the field dates" in asked.json()["detail"]
    assert (
        "The day comes first" in web(clerk).post(reverse("own_data"), {"sent": sent("05")}, follow=True).text
    )
    assert web(clerk_of("BETA")).get(Upload.objects.last().get_absolute_url()).status_code == 404
    assert api(clerk).post("/api/v1/imports", {"file": sent("05"), "dates": "day-first"}).status_code == 201
    assert api(clerk).post("/api/v1/imports", {"file": sent("10")}).json()["first_day"] == "2026-06-05"
    assert "is ambiguous" in refusal(EITHER.format("15"))


@pytest.fixture
def folder(settings, tmp_path):
    settings.INBOX = tmp_path
    return tmp_path


def test_the_inbox_waits_for_staff(folder, staff):
    (folder / "sales.csv").write_text(EITHER.format("05"))
    inbox.look(seconds_later=60)
    assert not Import.objects.exists() and inbox.waiting() == []
    assert Notice.objects.get(user=staff).title == "A file in the inbox waits for your answer: sales.csv"
    assert Arrival.objects.get().upload.state == "checking"


def test_an_older_revision_does_not_replace_a_newer_one_unseen(folder):
    metering = "unit,interval_end,gesq_mwh\nU,2026-05-25 22:05,{}\n".format
    loaded(metering(2), name="May rev2.csv")
    assert "older than May rev2.csv, and would replace values in 1 row" in refusal(
        metering(1), name="May_rev1.csv"
    )
    loaded(metering(2) + "U,2026-05-25 22:10,2\n", name="May.csv")
    for value, age in [(3, 0), (4, 3600)]:
        (folder / "daily.csv").write_text(metering(value))
        os.utime(folder / "daily.csv", (time.time() - age,) * 2)
        inbox.look(seconds_later=60)
    assert list(Arrival.objects.order_by("pk").values_list("result", flat=True)) == ["loaded", "asked"]
    assert rows("generation", "max(gesq_mwh)") == [(3,)]


def test_codes_that_differ_in_case_or_spacing_are_one():
    loaded(MARKET / "code-first.csv")
    loaded(MARKET / "code-respelled.csv")
    loaded("unit,buyer,interval_end,bcq_mwh\noil_1,Ci ty,2026-05-25 22:10,1\n")
    assert rows("contracts", "unit, buyer, bcq_mwh") == [("OIL_1", "CITY", 1), ("OIL_1", "CITY", 4)]


def test_staff_hear_once_of_stored_codes_that_collide(staff, monkeypatch):
    with monkeypatch.context() as as_released:
        as_released.setattr(codes, "_folded", str)
        load_paths([MARKET / "code-first.csv", MARKET / "code-respelled.csv"])
    Import.objects.update(parties=None)
    codes.tell_of_collisions()
    codes.tell_of_collisions()
    assert "(CITY and City)" in Notice.objects.get(user=staff).body


def test_the_operators_files_load_only_if_whole_and_final(tmp_path, staff):
    files = {
        "DIPCEF_1.csv": PUBLISHED + "EOF\r\n",
        "DIPCEF_2.csv": PUBLISHED.replace("OK", "XYZ").replace("2:05", "2:10") + "EOF\r\n",
        "list.csv": LIST + "EOF,,,,,\r\n",
        "DIPCER_1.csv": PUBLISHED.replace(",5,", ",6,") + "EOF\r\n",
        "half.csv": PUBLISHED,
        "half-a-list.csv": LIST,
    }
    said = [outcome.message for _, outcome in sorted(outcomes(tmp_path, files, as_is=True).items())]
    assert said[:2] + said[-1:] == ["", "", ""]
    assert "raw prices" in said[2] and "cut short" in said[3] and "cut short" in said[4]
    assert rows("prices", "slot, flag, price") == [(JUNE, "OK", 5), (JUNE + 1, "XYZ", 5)]
    assert Notice.objects.get(user=staff).title.endswith("does not know: XYZ")


def test_a_day_that_fits_the_schedule_only_when_shifted_stops():
    ends = [datetime(2026, 5, 25) + timedelta(minutes=5 * step) for step in range(1, 289)]
    level = {end: 90 if 9 <= end.hour < 12 else 30 for end in ends}
    loaded(f"{PRICES}\n" + "".join(f"{end},LUZON,U,OK,5000,{mw}\n" for end, mw in level.items()))

    def metering(late):
        lines = [f"U,{end + timedelta(hours=late)},{Decimal(mw) / 12}\n" for end, mw in level.items()]
        return "unit,interval_end,gesq_mwh\n" + "".join(lines)

    assert "only when moved by 12 hours" in refusal(metering(-12))
    loaded(metering(0))
