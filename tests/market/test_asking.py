"""Where Addcom cannot tell, the upload page asks: about columns, about doubts, and after an outage."""

import pytest
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from addcom.core import jobs
from addcom.core.models import Job
from addcom.market import uploads
from addcom.market.models import Import, Override, RememberedColumns, Upload
from tests.market.sheets import CASES, hour_of, loaded, refusal, workbook
from tests.market.stored import rows
from tests.support.people import web

pytestmark = pytest.mark.django_db
UNITS = "unit,participant,capacity_mw\nOIL_1,ALPHA,120\n"
UNKNOWN = "Talaan ng metro\n\nMakina,Petsa,Oras,Basa\nOIL_1,5/25/2026,22:05,8500\n"
MEANINGS = {
    "kind": "generation",
    "column_0": "unit",
    "column_1": "date",
    "column_2": "time",
    "column_3": "gesq_mwh:kWh",
}
METERING = "unit,interval_end,gesq_mwh\nOIL_1,2026-05-25 22:05,{}\n"


@pytest.fixture
def client(staff):
    return web(staff)


def send(client, **contents):
    encoded = {name: text if isinstance(text, bytes) else text.encode() for name, text in contents.items()}
    files = [SimpleUploadedFile(f"{name}.csv", content) for name, content in encoded.items()]
    return client.post(reverse("upload"), {"sent": files}, follow=True)


def decide(client, **choice):
    return client.post(reverse("upload_decide", args=[Upload.objects.last().pk]), choice, follow=True)


def take(client, fix):
    (stop,) = Upload.objects.last().results[0]["stops"]
    return decide(client, sheet=stop["key"], fix=fix)


def say_columns(client, **said):
    upload = Upload.objects.last()
    url = reverse("upload_columns", args=[upload.pk, upload.results[0]["signature"]])
    return client.post(url, said, follow=True)


def test_unknown_columns_are_mapped_shown_and_remembered_for_the_command(client):
    assert "Say what the columns are" in send(client, sheet=UNKNOWN).text
    assert decide(client, confirm="").status_code == 409
    say_columns(client, **MEANINGS, remember="on")
    assert Upload.objects.get().results[0]["first_rows"]["rows"] == [["OIL_1", "2026-05-25 22:05", "8.5"]]
    assert not RememberedColumns.objects.exists()
    assert "1 file was loaded." in decide(client, confirm="").text

    record = loaded("MAKINA;PETSA;ORAS;BASA\nOIL_1;5/25/2026;22:10;9000\n")
    assert "The columns were read as staff said" in record.warnings[0]
    assert rows("generation", "gesq_mwh") == [(8.5,), (9,)]


def test_a_remembered_answer_does_not_hold_for_a_heading_with_another_sign(client):
    send(client, sheet=UNKNOWN)
    say_columns(client, **MEANINGS, remember="on")
    decide(client, confirm="")
    assert "cannot tell" in refusal(UNKNOWN.replace("Basa", "Basa (%)"))
    assert rows("generation", "gesq_mwh") == [(8.5,)]


def test_metering_of_forecasts_can_be_read_as_gwh(client):
    send(
        client, sheet=hour_of("unit,interval_end,il_mw,po_mw,mq_mwh", "U,{time},36,36,{value}", [0.003] * 12)
    )
    take(client, "mq_mwh:GWh")
    decide(client, confirm="")
    assert rows("forecasts", "min(mq_mwh), max(mq_mwh)") == [(3, 3)]


def test_an_hour_with_a_minute_is_refused_since_it_can_be_read_in_two_ways():
    sheet = "Unit,Date,Hour,Minute,GESQ\nOIL_1,5/25/2026,15,5,8\nOIL_1,5/25/2026,15,10,8\n"
    assert "may be 15:05, or 14:05" in refusal(sheet)


@pytest.mark.parametrize("spelt", ["60", "60.0", "00"])
def test_minutes_that_are_a_whole_hour_are_no_part_of_the_time(spelt):
    loaded(f"Unit,Buyer,Date,Hour,Minutes,BCQ\nOIL_1,DU_1,5/25/2026,15,{spelt},24\n", minutes=60)
    assert rows("contracts", "count(*), sum(bcq_mwh)") == [(12, 24)]


def test_a_person_can_say_that_minutes_are_no_part_of_the_time(client):
    sheet = "Unit,Buyer,Date,Hour,Minute,BCQ\nOIL_1,DU_1,5/25/2026,15,45,24\n"
    assert "Say what the columns are" in send(client, sheet=sheet).text
    meanings = ["unit", "buyer", "date", "hour", "", "bcq_mwh"]
    say_columns(client, kind="contracts", **{f"column_{at}": one for at, one in enumerate(meanings)})
    decide(client, confirm="")
    assert rows("contracts", "count(*), sum(bcq_mwh)") == [(12, 24)]


def test_an_answer_that_is_not_to_be_remembered_holds_once(client):
    send(client, sheet=UNKNOWN)
    say_columns(client, **MEANINGS)
    decide(client, confirm="")
    assert "No header of a known layout" in refusal(UNKNOWN.replace("22:05", "22:10"))


def test_an_incomplete_answer_says_what_it_lacks(client):
    send(client, sheet=UNKNOWN)
    assert "it lacks interval_end" in say_columns(client, **MEANINGS | {"column_1": ""}).text


def test_a_unit_that_was_typed_for_all_rows_is_not_remembered(client):
    send(client, sheet=UNKNOWN)
    say_columns(client, **MEANINGS | {"column_0": ""}, unit="OIL_2", remember="on")
    decide(client, confirm="")
    assert rows("generation", "unit") == [("OIL_2",)]
    assert "it lacks unit" in refusal(UNKNOWN.replace("22:05", "22:10"))


def test_a_wide_sheet_is_loaded_once_it_is_said_what_it_holds(client):
    send(client, sheet=(CASES / "shapes" / "wide288.csv").read_text())
    say_columns(client, kind="generation", column_0="unit", column_1="date", quantity="gesq_mwh")
    decide(client, confirm="")
    assert rows("generation", "count(*), sum(gesq_mwh)") == [(288, 2592)]


def hide_the_last_row(book):
    book.worksheets()[0].set_row(2, options={"hidden": True})


HIDDEN = workbook(
    hide_the_last_row,
    Data=[line.split(",") for line in (METERING.format(8.5) + "OIL_1,2026-05-25 22:10,1").split("\n")],
)


@pytest.mark.parametrize(
    ("content", "fix", "total"),
    [
        (METERING.format(8500), "gesq_mwh:kWh", 8.5),
        (METERING.format(102), "gesq_mwh:MW", 8.5),
        (METERING.format(-8.5), "gesq_mwh:negated", 8.5),
        (METERING.format(-9999), "stand-ins", None),
        (HIDDEN, "skip-hidden", 8.5),
    ],
    ids=["kWh", "MW", "sign", "stand-in", "hidden row"],
)
@pytest.mark.slow
def test_the_fix_that_is_offered_gives_the_right_value(content, fix, total, client):
    send(client, metering=content, units="unit,participant,technology,capacity_mw\nOIL_1,ALPHA,oil,120\n")
    take(client, fix)
    decide(client, confirm="")
    assert rows("generation", "sum(gesq_mwh)") == [(total,)]
    assert not Override.objects.exists()


def test_the_button_insists_under_the_users_name_and_no_other_fix_can_be_forced(client, staff):
    send(client, metering=METERING.format(8500), units=UNITS)
    assert take(client, "gesq_mwh:GWh").status_code == 409
    take(client, "as-is")
    decide(client, confirm="")
    assert Override.objects.get().by == staff


def test_a_preview_takes_the_other_files_of_its_upload_into_account(client):
    page = send(client, first=METERING.format(8), second=METERING.format(9), units=UNITS).text
    assert "not registered" not in page
    assert Upload.objects.get().results[1]["effects"]["changes"] == [
        ["OIL_1, 2026-05-25 22:05", "gesq_mwh", "8", "9"]
    ]


def test_an_upload_outlasts_a_storage_outage(client, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(default_storage, "open", lambda *_: 1 / 0)
        assert "will be tried again" in send(client, metering=METERING.format(8)).text
    assert Job.objects.get(kind="market.check_upload").retry_at
    jobs.drain("market.check_upload")
    upload = Upload.objects.get()
    assert (upload.state, upload.error) == ("ready", "")


def test_an_upload_that_failed_after_it_was_stored_never_says_that_nothing_is_loaded(client, monkeypatch):
    send(client, metering=METERING.format(8))
    with monkeypatch.context() as patch:
        patch.setattr(uploads, "_end", lambda *_: 1 / 0)
        assert "Nothing is loaded yet" not in decide(client, confirm="").text
    assert "1 file was loaded." in decide(client, confirm="").text
    assert Import.objects.count() == 1


def test_an_upload_is_done_although_its_files_cannot_be_deleted(
    client, monkeypatch, django_capture_on_commit_callbacks
):
    send(client, metering=METERING.format(8))
    monkeypatch.setattr(default_storage, "delete", lambda *_: 1 / 0)
    with django_capture_on_commit_callbacks(execute=True):
        decide(client, confirm="")
    assert Upload.objects.get().state == "done"


def test_a_sheet_with_headers_never_seen_is_mapped_and_loaded_in_a_browser(sign_in, staff, tmp_path):
    (tmp_path / "talaan.csv").write_text(UNKNOWN)
    page = sign_in(staff)
    page.goto(reverse("upload"))
    page.set_input_files("[name=sent]", tmp_path / "talaan.csv")
    page.get_by_role("button", name="Check the files").click()
    page.get_by_role("link", name="Say what the columns are").click()
    page.get_by_label("Kind of data").select_option(label="Generation")
    for heading, meaning in {
        "Makina": "unit",
        "Petsa": "date",
        "Oras": "time",
        "Basa": "gesq_mwh:kWh",
    }.items():
        page.get_by_label(heading, exact=True).select_option(meaning)
    page.get_by_role("button", name="Show how it reads").click()
    page.get_by_role("cell", name="8.5").wait_for()
    page.get_by_role("button", name="Load 1 file").click()
    page.get_by_text("1 file was loaded.").wait_for()
    assert rows("generation", "unit, gesq_mwh") == [("OIL_1", 8.5)]
