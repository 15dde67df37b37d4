from datetime import date

import pytest
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from addcom.core import jobs
from addcom.core.models import StoredFile
from addcom.market import coverage
from addcom.market.ingest.layouts import OWN_LAYOUTS
from addcom.market.models import Import, Upload
from addcom.market.sheets import limits
from tests.market.stored import rows
from tests.support.data import load_csv
from tests.support.people import clerk_of, web

pytestmark = pytest.mark.django_db
HEADER = "unit,interval_end,gesq_mwh,il_mw\n"
LIST = "TIME_INTERVAL,REGION,RESOURCE_NAME,SO_MW_INSTRUCTION,CATEGORY,MO_REMARKS\nEOF,,,,,\n"


def send(client, minutes="", **texts):
    files = [SimpleUploadedFile(f"{name}.csv", text.encode()) for name, text in texts.items()]
    return client.post(reverse("upload"), {"sent": files, "minutes": minutes}, follow=True)


def decide(client, choice):
    return client.post(reverse("upload_decide", args=[Upload.objects.last().pk]), {choice: ""}, follow=True)


def test_an_upload_shows_what_it_would_do_and_loads_only_when_confirmed(staff):
    load_csv(HEADER + "".join(f"{unit},2026-06-25 14:05,1,\n" for unit in "ABC"))
    new = "A,2026-06-25 14:05,1,\nB,2026-06-25 14:05,2.5,\nC,2026-06-25 14:05,,9\nD,2026-06-25 14:05,4,\n"
    client = web(staff)
    page = send(client, good=HEADER + new, bad=f"{HEADER}A,2026-06-25 14:05,<b>,\n").text
    for words in ["Adds 1 row.", "Changes values in 1 row.", "Fills blanks in 1 row.", "1 row is the same"]:
        assert words in page
    assert "bad.csv, line 2, column gesq_mwh: “&lt;b&gt;” is not a number" in page
    assert Upload.objects.get().results[-1]["effects"]["changes"] == [
        ["B, 2026-06-25 14:05", "gesq_mwh", "1", "2.5"]
    ]
    assert Import.objects.count() == 1

    assert "1 file was loaded." in decide(client, "confirm").text
    assert rows("generation", "unit, gesq_mwh") == [("A", 1), ("B", 2.5), ("C", 1), ("D", 4)]
    assert Import.objects.last().loaded_by == staff
    assert not StoredFile.objects.filter(path__startswith="uploads").exists()
    assert decide(client, "confirm").status_code == 409


@pytest.mark.thorough
@pytest.mark.parametrize("layout", OWN_LAYOUTS.values(), ids=OWN_LAYOUTS)
def test_each_template_loads_as_its_kind_and_so_does_its_example(layout, staff):
    client = web(staff)
    template = client.get(reverse("layout_template", args=[layout.name, "csv"])).getvalue()
    assert load_csv(template).kind == layout.name
    filled = template.decode() + ",".join(layout.example)
    assert load_csv(filled, minutes=5).rows == 1
    send(client, minutes=5, again=filled + "\n")
    assert Upload.objects.get().results[0]["effects"] == {"same": 1, "changes": []}


def test_a_discarded_or_forgotten_upload_leaves_nothing(staff, travel, django_capture_on_commit_callbacks):
    travel("2026-07-01 09:00")
    client = web(staff)
    send(client, one=f"{HEADER}A,2026-06-25 14:05,1,\n")
    send(client, two=f"{HEADER}B,2026-06-25 14:05,1,\n")
    paths = list(StoredFile.objects.values_list("path", flat=True))
    with django_capture_on_commit_callbacks(execute=True):
        assert "This upload was discarded." in decide(client, "discard").text
        travel("2026-07-08 09:01")
        jobs.tasks()["market.tidy"]()
    assert set(Upload.objects.values_list("state", flat=True)) == {"discarded"}
    assert [default_storage.exists(path) for path in paths] == [False, False]
    assert not StoredFile.objects.exists() and not Import.objects.exists()


def test_an_upload_whose_storage_fails_can_be_confirmed_again(staff, monkeypatch):
    client = web(staff)
    send(client, one=f"{HEADER}A,2026-06-25 14:05,1,\n")
    with monkeypatch.context() as patch:
        patch.setattr(default_storage, "save", lambda *_: 1 / 0)
        assert "could not be stored" in decide(client, "confirm").text
    assert "1 file was loaded." in decide(client, "confirm").text


def test_an_upload_past_the_limit_is_refused(staff, monkeypatch):
    monkeypatch.setattr(limits, "UPLOAD_MB", 0)
    assert "One upload is limited to 0 MB" in send(web(staff), one=HEADER).text
    assert not StoredFile.objects.exists()


def test_a_withdrawn_file_can_be_loaded_again(staff):
    text = f"{HEADER}A,2026-06-25 14:05,1,\n"
    record, client = load_csv(text), web(staff)
    assert (
        "not registered are kept, and count once they are: A." in client.get(record.get_absolute_url()).text
    )
    url = reverse("import_withdraw", args=[record.pk])
    assert "Wrong meter" in client.post(url, {"reason": "Wrong meter"}, follow=True).text
    assert "already been withdrawn" in client.post(url, {"reason": "Again"}).text
    assert rows("generation") == []
    assert load_csv(text) != record and rows("generation", "unit") == [("A",)]
    listed = client.get(reverse("imports"), {"state": "withdrawn", "day": "2026-06-25", "export": "csv"})
    assert listed.getvalue().decode().count("made-up.csv,Generation,1,2026-06-25,2026-06-25") == 1


def test_a_participant_sees_only_its_own_units_and_no_imports(staff):
    record = load_csv("unit,participant,capacity_mw\nMINE,A,1200\nSMALL,A,90\nTHEIRS,B,\n")
    send(web(staff), one=HEADER)
    client = web(clerk_of("A"))
    page = client.get(reverse("units"), {"sort": "capacity_mw"}).text
    assert page.index("SMALL") < page.index("1,200") and "THEIRS" not in page
    assert "THEIRS" not in client.get(reverse("search"), {"q": "THEIR"}).text
    closed = [reverse(name) for name in ("upload", "imports", "coverage")]
    closed += [record.get_absolute_url(), Upload.objects.get().get_absolute_url()]
    assert {client.get(url).status_code for url in closed} == {403}
    assert decide(client, "confirm").status_code == 403
    assert client.post(reverse("import_withdraw", args=[record.pk]), {"reason": "x"}).status_code == 403


def test_the_calendar_names_the_missing_days(staff, travel):
    travel("2026-06-24 09:00")
    load_csv(LIST, "mot_mo_processed_20260601-20260607.csv")
    load_csv(LIST, "mot_mo_processed_20260615-20260621.csv")
    load_csv("TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,PRICING_FLAG,LMP,SCHED_MW\n6/3/2026,LUZON,U,OK,1,1\n")
    found = {series.label: series for series in coverage.calendar(date(2026, 6, 1), date(2026, 6, 25))}
    assert found["MOT list"].missing == "8–14 Jun, 22–23 Jun"
    assert found["MRU list"].missing == "1–23 Jun"
    assert found["Final prices"].partial == "2 Jun"
    assert "Part of 2 Jun." in web(staff).get(reverse("coverage")).text
    assert web(staff).get(reverse("coverage"), {"period": "June"}).status_code == 422


def test_staff_upload_and_confirm_in_a_browser(sign_in, staff, tmp_path):
    (tmp_path / "metering.csv").write_text(f"{HEADER}A,2026-06-25 14:05,1,\n")
    page = sign_in(staff)
    page.goto(reverse("upload"))
    page.set_input_files("[name=sent]", tmp_path / "metering.csv")
    page.get_by_role("button", name="Check the files").click()
    page.get_by_role("button", name="Load 1 file").click()
    page.get_by_role("link", name="metering.csv").click()
    assert "Generation" in page.inner_text(".facts")
