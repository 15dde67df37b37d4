"""A participant's own metering and contracts: for its estimates only, until staff adopt them."""

from decimal import Decimal
from unittest import mock

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from addcom.core.errors import Forbidden, Refusal, ServiceDown
from addcom.market import own_data, store
from addcom.market.ingest import withdraw
from addcom.market.models import Import
from tests.support.data import load_csv
from tests.support.people import api, clerk_of, web

HEADER = "unit,interval_end,gesq_mwh\n"
OWN = f"{HEADER}A1,2026-06-25 14:00,5\nA1,2026-06-25 14:05,6\nA1,2026-06-25 14:10,7\n"
OPERATORS = f"{HEADER}A1,2026-06-25 14:00,5\nA1,2026-06-25 14:05,4\n"


@pytest.fixture
def clerk(db, travel):
    travel("2026-07-01 09:00")
    load_csv("unit,participant,effective_from\nA1,A,\nB1,B,\nSOLD,A,2026-01-01\nSOLD,B,2026-06-25\n")
    return clerk_of("A")


def sent(text):
    return SimpleUploadedFile("mine.csv", text.encode())


@pytest.fixture
def upload(clerk):
    web(clerk).post(reverse("own_data"), {"sent": sent(OWN)})
    return Import.objects.get(owner=clerk.organisation)


def metered(table="generation", owner=None):
    with store.reading() as reader:
        reader.view(table, owner=owner)
        return [value for (value,) in reader.sql(f"SELECT gesq_mwh FROM {table} ORDER BY slot").fetchall()]


def test_an_upload_counts_for_its_own_company_alone(clerk):
    answer = api(clerk).post("/api/v1/imports", {"file": sent(OWN)}).json()
    rival = clerk_of("B")
    assert answer["estimates_only"] is True
    assert metered("own_generation", clerk.organisation_id) == [5, 6, 7]
    assert metered("own_generation", rival.organisation_id) == []
    assert metered() == []
    assert api(rival).get(f"/api/v1/imports/{answer['id']}").status_code == 404
    assert web(rival).get(reverse("import_original", args=[answer["id"]])).status_code == 404
    assert "mine.csv" not in web(rival).get(reverse("own_data")).text
    with pytest.raises(Forbidden):
        withdraw(Import.objects.get(pk=answer["id"]), rival, "Spite")


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        (f"{OWN}B1,2026-06-25 14:00,1\n", "not registered to you: B1."),
        (f"{HEADER}NOWHERE,2026-06-25 14:00,1\n", "not registered to you: NOWHERE."),
        (f"{HEADER}SOLD,2026-06-25 00:00,1\nSOLD,2026-06-25 00:05,1\n", "SOLD on 25 Jun 2026."),
        ("unit,technology\nA1,oil\n", "only metering and contracts"),
    ],
    ids=["a rival's unit", "no such unit", "after its sale", "another kind"],
)
def test_what_is_not_the_participants_own_is_refused_whole(clerk, text, refusal):
    answer = api(clerk).post("/api/v1/imports", {"file": sent(text)})
    assert answer.status_code == 403
    assert refusal in answer.json()["detail"]
    assert not Import.objects.filter(owner__isnull=False).exists()


def test_impossible_values_are_refused_and_a_rivals_capacity_is_not_quoted(clerk):
    load_csv("unit,capacity_mw\nA1,77\nB1,88\n")
    own, rivals = (f"{HEADER}{unit},2026-06-25 14:00,5000\n" for unit in ("A1", "B1"))
    client = api(clerk)
    assert "77" in client.post("/api/v1/imports", {"file": sent(own)}).json()["detail"]
    assert "88" not in client.post("/api/v1/imports", {"file": sent(rivals)}).json()["detail"]
    assert client.post("/api/v1/imports", {"file": sent(own), "as_is": True}).status_code == 403
    assert not Import.objects.filter(kind="generation").exists()


def test_the_page_takes_contracts_and_says_when_a_file_comes_twice(clerk):
    client, contracts = web(clerk), "unit,buyer,interval_end,bcq_mwh\nA1,COOP,2026-06-25 14:00,1\n"
    client.post(reverse("own_data"), {"sent": sent(contracts)})
    again = client.post(reverse("own_data"), {"sent": sent(contracts)}, follow=True)
    assert "Nothing changed" in again.text
    assert Import.objects.current(clerk.organisation_id).get().table == "own_contracts"


def test_the_operator_can_load_the_very_file_that_a_participant_sent(upload):
    load_csv(OWN)
    assert metered() == [5, 6, 7]


def test_adopting_takes_only_what_the_operator_lacks_unless_staff_say_more(upload, staff):
    load_csv(OPERATORS)
    assert own_data.compare(upload, staff) == [own_data.Tally("A1", "gesq_mwh", 1, 7, 1, 1, 4, 6)]
    [difference] = own_data.differences(upload, staff)
    assert (difference.operators, difference.participants) == (Decimal(4), Decimal(6))
    web(staff).post(reverse("own_data_compare", args=[upload.pk]), {"reason": "The meter's log"})
    assert metered() == [5, 4, 7]
    with pytest.raises(Refusal, match="adopted already"):
        own_data.adopt(upload, staff, "Again", replace=True)
    withdraw(own_data.adoption_of(upload), staff, "Take it all")
    adopted = own_data.adopt(upload, staff, "The meter's log", replace=True)
    assert metered() == [5, 6, 7]
    assert Import.objects.get(pk=adopted.pk).original == upload.original


def test_a_participant_cannot_adopt_and_a_withdrawn_upload_is_not_adopted(upload, clerk, staff):
    with pytest.raises(Forbidden):
        own_data.adopt(upload, clerk, "Mine")
    withdraw(upload, clerk, "The wrong month")
    with pytest.raises(Refusal, match="not been withdrawn"):
        own_data.adopt(upload, staff, "Checked")


def test_with_storage_down_the_pages_show_what_they_can(upload, staff):
    client = web(staff)
    with mock.patch(
        "addcom.market.store.segments.local", side_effect=ServiceDown("Storage does not answer.")
    ):
        assert "cannot be read just now" in client.get(reverse("own_data_compare", args=[upload.pk])).text
        assert "mine.csv" in client.get(upload.get_absolute_url()).text
