"""A filing of more claims than one write makes. Here each claim takes a write of its own."""

from datetime import datetime

import pytest

from addcom.claims.models import Claim
from addcom.claims.services.filing import new_claims, storing
from addcom.core import jobs
from addcom.core.errors import Busy, Invalid, Refusal
from addcom.core.manila import MANILA
from addcom.core.models import StoredFile
from tests.support.claims import TWO_UNITS_RAISED, file_case, pdf_file, span
from tests.support.data import load_csv
from tests.support.people import api

pytestmark = pytest.mark.usefixtures("market")
EVENING = span("OIL_1", "2026-05-25 22:05", "2026-05-26 00:30")
ITS_CLAIMS = [
    ("2026-05", "AP", 6),
    ("2026-05", "SEC", 6),
    ("2026-05", "PSM", 3),
    ("2026-05", "MOT", 9),
    ("2026-06", "MOT", 6),
]


@pytest.fixture(autouse=True)
def a_claim_a_write(either_way, monkeypatch):
    monkeypatch.setattr(storing, "SPANS_A_WRITE", 1)


def stored():
    return list(Claim.objects.order_by("pk").values_list("period", "condition", "intervals"))


def too_busy(*_):
    raise Busy("Nothing was saved.")


def cut_short(monkeypatch, act):
    """The act gets no further than its first write."""
    with monkeypatch.context() as patch, pytest.raises(Busy):
        patch.setattr(storing, "_store_rest", too_busy)
        act()


def test_it_makes_the_same_claims_and_its_job_adds_none(clerk):
    claims = new_claims.file(clerk, [EVENING])
    assert [(claim.period, claim.condition, claim.intervals) for claim in claims] == ITS_CLAIMS
    jobs.drain("finish_filing")
    assert stored() == ITS_CLAIMS


def test_waived_claims_are_not_made_twice(clerk, travel):
    travel("2028-01-03 09:00")
    new_claims.file(clerk, [EVENING])
    jobs.drain("finish_filing")
    assert list(Claim.objects.values_list("state", flat=True)) == ["waived"] * 5


def test_after_a_crash_its_job_files_the_rest_as_of_the_time_of_receipt(clerk, monkeypatch, travel):
    cut_short(monkeypatch, lambda: new_claims.file(clerk, [EVENING]))
    assert stored() == ITS_CLAIMS[:1]
    travel("2026-07-01 09:00")  # SEC and PSM were due in June.
    jobs.drain("finish_filing")
    assert stored() == ITS_CLAIMS
    received = datetime(2026, 6, 1, 9, tzinfo=MANILA)
    assert set(Claim.objects.values_list("state", "received_at")) == {("filed", received)}


def test_a_claimant_is_not_told_that_nothing_was_saved(clerk, monkeypatch):
    monkeypatch.setattr(storing, "_store_rest", too_busy)
    spans = [{"unit": "OIL_1", "first": "2026-05-25 22:05", "last": "2026-05-26 00:30"}]
    answer = api(clerk).post("/api/v1/claims", {"condition": "MOT", "spans": spans}, "application/json")
    assert answer.status_code == 503
    assert "may be saved even so" in answer.json()["detail"]


def test_sending_it_again_meanwhile_is_refused(clerk, monkeypatch):
    cut_short(monkeypatch, lambda: new_claims.file(clerk, [EVENING]))
    with pytest.raises(Refusal, match="is already in claim"):
        new_claims.file(clerk, [EVENING])


def test_what_another_filing_takes_meanwhile_is_not_claimed_twice(clerk, monkeypatch):
    cut_short(monkeypatch, lambda: new_claims.file(clerk, [EVENING]))
    new_claims.file(clerk, [span("OIL_1", "2026-05-26 00:05", "2026-05-26 00:10")])
    jobs.drain("finish_filing")
    assert [size for period, _, size in stored() if period == "2026-06"] == [2, 4]


def test_nor_is_what_it_takes_between_a_later_plan_and_its_write(clerk, monkeypatch):
    cut_short(monkeypatch, lambda: new_claims.file(clerk, [EVENING]))
    plan, rivals = storing._Filing._plan, [span("OIL_1", "2026-05-26 00:05", "2026-05-26 00:10")]

    def plan_then_be_overtaken(filing):
        write = plan(filing)
        if rivals and write.drafts[0].spans[0].day.day == 26:
            new_claims.file(clerk, [rivals.pop()])
        return write

    monkeypatch.setattr(storing._Filing, "_plan", plan_then_be_overtaken)
    jobs.drain("finish_filing")
    assert [size for period, _, size in stored() if period == "2026-06"] == [2, 4]


def test_an_interval_of_a_later_write_that_is_held_refuses_all_of_it(clerk):
    first = file_case(TWO_UNITS_RAISED)
    with pytest.raises(Refusal, match=first.reference):
        new_claims.file(clerk, [EVENING])
    assert Claim.objects.count() == 1


def test_if_the_unit_is_sold_between_two_writes_the_claimant_hears_what_was_filed(clerk, monkeypatch):
    store_rest = storing._store_rest

    def sell_then_store(*arguments):
        load_csv("unit,participant,region,from_date\nOIL_1,BRAVO,LUZON,2026-05-26\n")
        store_rest(*arguments)

    monkeypatch.setattr(storing, "_store_rest", sell_then_store)
    with pytest.raises(Invalid, match=r"Only AC-.* could be filed. OIL_1 is not a unit registered"):
        new_claims.file(clerk, [EVENING])
    assert stored() == ITS_CLAIMS[:4]


def test_each_claim_of_a_letter_gets_the_letter_even_from_the_job(clerk, staff, monkeypatch):
    arrived = datetime(2026, 5, 29, 10, tzinfo=MANILA)
    cut_short(
        monkeypatch,
        lambda: new_claims.record_paper(
            staff, clerk.organisation, [EVENING], arrived, pdf_file("letter.pdf")
        ),
    )
    jobs.drain("finish_filing")
    found = Claim.objects.values_list("recorded_by", "received_at", "documents__name")
    assert list(found) == [(staff.pk, arrived, "letter.pdf")] * 5
    assert StoredFile.objects.filter(path__startswith="documents/").count() == 1
