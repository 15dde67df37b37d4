"""The watched folder, the originals that are kept, and noticing that files have stopped."""

import gzip
import hashlib
import io
import zipfile
from unittest import mock

import pytest
from django.core.files.storage import default_storage
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command
from django.urls import reverse

from addcom.accounts.models import Notice
from addcom.core import jobs
from addcom.core.errors import Refusal, ServiceDown
from addcom.core.models import StoredFile
from addcom.demo.documents import write_advisories
from addcom.market import ingest, uploads
from addcom.market.arrivals import inbox, silence
from addcom.market.ingest import published
from addcom.market.models import Arrival, Import, UnitVersion
from tests.support.data import load_csv
from tests.support.people import api, clerk_of, web

pytestmark = pytest.mark.django_db
UNITS = b"unit,participant\nU,A\n"
PUBLISHED = b"TRADING_DAY_ID,TP_NAME,RESOURCE_NAME,MAXIMUM_CAPACITY,\r\n6/25/2026,A,U,10,\r\n"
A_MINUTE, AN_HOUR = 60, 3600


@pytest.fixture
def folder(settings, tmp_path):
    settings.INBOX = tmp_path / "inbox"
    settings.INBOX.mkdir()
    return settings.INBOX


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            archive.writestr(f"{name}.csv", content)
    return packed.getvalue()


def original(record, user):
    return b"".join(web(user).get(reverse("import_original", args=[record.pk])).streaming_content)


def test_a_file_is_loaded_once_it_has_been_left_alone_and_its_original_is_kept(folder, staff):
    (folder / "units.csv").write_bytes(UNITS)
    inbox.look()
    assert not Import.objects.exists()
    inbox.look(seconds_later=10)
    assert UnitVersion.objects.get().unit == "U"
    assert inbox.waiting() == []
    assert original(Import.objects.get(), staff) == UNITS
    assert "Loaded units.csv: Units, 1 row." in web(staff).get(reverse("inbox")).text


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("units.csv.part", UNITS),
        (".units.csv.Xa93kd", UNITS),
        ("units.csv", b""),
        ("units.csv", b"unit,participant\nU,A\nV"),
        ("capacity.csv", PUBLISHED),
        ("units.zip", zipped(units=UNITS)[:-30]),
    ],
    ids=["a download", "rsync", "empty", "cut in a row", "no EOF", "half a zip"],
)
def test_a_half_written_file_is_left_alone(folder, name, content):
    (folder / name).write_bytes(content)
    inbox.look(seconds_later=5 * A_MINUTE)
    assert (folder / name).read_bytes() == content
    assert not Arrival.objects.exists()


def test_a_file_that_a_stalled_writer_holds_open_is_left_alone(folder):
    with (folder / "units.csv").open("wb", buffering=0) as writer:
        writer.write(UNITS)
        inbox.look(seconds_later=AN_HOUR)
        assert not Arrival.objects.exists()


def test_a_file_that_stays_cut_short_is_refused_in_the_end(folder, staff):
    (folder / "capacity.csv").write_bytes(PUBLISHED)
    inbox.look(seconds_later=AN_HOUR)
    assert "cut short" in Notice.objects.get(user=staff).body
    assert not Import.objects.exists()


def test_a_refusal_reaches_staff_once_and_holds_up_no_other_file(folder, staff):
    (folder / "bad.csv").write_bytes(b"unit,region\nV,ATLANTIS\n")
    (folder / "daily").mkdir()
    (folder / "daily" / "units.csv").write_bytes(UNITS)
    inbox.look(seconds_later=A_MINUTE)
    inbox.look(seconds_later=A_MINUTE)
    assert "bad.csv, line 2, column region" in Notice.objects.get(user=staff).body
    assert (folder / "refused" / "bad.csv").exists()
    assert UnitVersion.objects.get().unit == "U"


def test_while_storage_is_down_a_file_stays_and_is_loaded_later(folder, staff):
    (folder / "units.csv").write_bytes(UNITS)
    with mock.patch("addcom.core.files.write", side_effect=ServiceDown("Storage does not answer.")):
        inbox.look(seconds_later=A_MINUTE)
    assert Notice.objects.get(user=staff).title == "The inbox is held up"
    inbox.look(seconds_later=A_MINUTE)
    assert Arrival.objects.get().result == Arrival.Result.LOADED


def test_a_file_whose_loading_was_cut_off_is_tried_once_more(folder):
    for place, name in [(inbox.LOADING, "once.csv"), (inbox.LOADING_AGAIN, "twice.csv")]:
        (folder / place).mkdir()
        (folder / place / name).write_bytes(UNITS)
    inbox.look()
    assert dict(Arrival.objects.values_list("name", "result")) == {
        "once.csv": "loaded",
        "twice.csv": "refused",
    }


def test_an_advisory_in_the_inbox_becomes_a_notice_and_a_filed_claim(folder, travel):
    travel("2026-06-26 09:00")
    load_csv("unit,participant,region\nU,A,LUZON\n")
    clerk = clerk_of("A")
    write_advisories(folder)
    with jobs.inline():
        inbox.look(seconds_later=A_MINUTE)
    assert clerk.notices.get().title == "Possible entitlement: U, 25 Jun 2026"
    span = {"unit": "U", "first": "2026-06-25 14:50", "last": "2026-06-25 16:00"}
    [offered] = api(clerk).get("/api/v1/entitlements").json()["items"]
    assert offered["spans"] == [span]
    filed = api(clerk).post("/api/v1/claims", {"condition": "AP", "spans": [span]}, "application/json")
    assert filed.json()["claims"][0]["intervals"] == 15


def test_staff_hear_once_that_a_kind_of_file_has_stopped(staff, travel):
    travel("2026-06-01 09:00")
    load_csv(
        "RUN_TIME,ADV_ID,ADV_SDATE,ADV_TRAN_TYPE,ADV_TEXT_MESSAGE\n2026-06-01 08:00,L1,,0,Fair weather\n"
    )
    travel("2026-06-03 08:00")
    silence.tell_staff()
    assert not Notice.objects.exists()
    travel("2026-06-03 10:00")
    silence.tell_staff()
    silence.tell_staff()
    assert Notice.objects.get().title == "Files have stopped coming: Advisories"


def test_the_tables_of_an_uploaded_zip_share_it_as_their_original_and_verify_covers_it(staff):
    packed = zipped(one=UNITS, two=b"unit,participant\nV,A\n")
    upload = uploads.receive([SimpleUploadedFile("both.zip", packed)], None, staff)
    jobs.drain()
    uploads.confirm(upload, staff)
    jobs.drain()
    one, two = Import.objects.all()
    assert one.original == two.original
    assert original(two, staff) == packed
    default_storage.delete(one.original.path)
    with pytest.raises(CommandError):
        call_command("verify", stderr=io.StringIO())


@pytest.mark.parametrize(
    ("name", "content"),
    [("units.csv", UNITS), ("units.csv.gz", gzip.compress(UNITS)), ("units.zip", zipped(units=UNITS))],
    ids=["plain", "gzip", "zip"],
)
def test_an_original_has_the_digest_and_size_of_the_file_as_it_came(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    ingest.load_paths([tmp_path / name])
    kept = Import.objects.get().original
    assert (kept.sha256, kept.size) == (hashlib.sha256(content).hexdigest(), len(content))


def test_a_file_that_grows_once_it_is_opened_is_not_loaded(tmp_path):
    path = tmp_path / "units.csv"
    path.write_bytes(UNITS)

    def grow(sheet, *_):
        path.write_bytes(UNITS + b"V,A\n")
        return sheet

    with mock.patch.object(published, "requoted", grow), pytest.raises(Refusal, match="changed while"):
        ingest.load_paths([path])
    assert not Import.objects.exists()
    assert not StoredFile.objects.exists()


def post(user, content, name="sent.csv"):
    return api(user).post("/api/v1/imports", {"file": SimpleUploadedFile(name, content)})


def test_the_api_loads_a_file_once_and_keeps_it(staff):
    first, again = post(staff, UNITS), post(staff, UNITS)
    assert (first.status_code, again.status_code) == (201, 200)
    assert again.json()["repeated"] is True
    address = f"/api/v1/imports/{first.json()['id']}"
    assert api(staff).get(address).json().items() >= {"kind": "units", "rows": 1, "state": "loaded"}.items()
    assert b"".join(api(staff).get(f"{address}/original").streaming_content) == UNITS
    assert api(clerk_of("A")).get(address).status_code == 404


def test_the_api_refuses_a_bad_file_and_stores_nothing(staff):
    refused = post(staff, b"unit,region\nV,ATLANTIS\n")
    assert refused.status_code == 422
    assert "line 2, column region" in refused.json()["detail"]
    assert not StoredFile.objects.exists()
