from datetime import date, datetime

import pytest

from addcom.accounts.models import Organisation
from addcom.breaches.models import Breach
from addcom.claims.models import Claim, Entitlement
from addcom.claims.services.filing import new_claims
from addcom.claims.services.workflow import actions
from addcom.core.errors import Forbidden, Invalid, Refusal
from addcom.core.manila import MANILA
from tests.support.claims import TWO_UNITS_RAISED, file_case, pdf_file, span
from tests.support.data import load_csv
from tests.support.people import api, clerk_of, web

pytestmark = pytest.mark.usefixtures("market")
EVENING = span("OIL_1", "2026-05-25 22:05", "2026-05-26 00:30")


def unclaimed(unit):
    return sum(Entitlement.objects.filter(unit=unit).values_list("unclaimed_count", flat=True))


def test_a_filing_is_split_by_governing_condition_and_period(clerk):
    claims = new_claims.file(clerk, [EVENING, EVENING])
    assert [(claim.period, claim.condition, claim.intervals, claim.state) for claim in claims] == [
        ("2026-05", "AP", 6, "filed"),
        ("2026-05", "SEC", 6, "filed"),
        ("2026-05", "PSM", 3, "filed"),
        ("2026-05", "MOT", 9, "filed"),
        ("2026-06", "MOT", 6, "filed"),
    ]
    assert unclaimed("OIL_1") == 0


def test_late_intervals_are_waived_one_by_one(clerk, travel):
    travel("2027-05-26 09:00")  # A year and a day after 25 May; the last day for 26 May.
    load_csv(
        "TIME_INTERVAL,REGION,RESOURCE_NAME,SO_MW_INSTRUCTION,CATEGORY,MO_REMARKS\n"
        "05/27/2026 10:00,CLUZ,OIL_1,90,MOT RAISE,SO INSTRUCTION\n"
    )
    travel("2027-05-27 09:00")
    wanted = [span("OIL_1", "2026-05-26 00:05", "2026-05-26 00:30"), span("OIL_1", *["2026-05-27 10:00"] * 2)]
    [claim] = new_claims.file(clerk, wanted)
    assert (claim.state, claim.intervals) == ("filed", 1)
    assert "was due by 26 May 2027 (BSM 10.2.1 b)" in claim.spans.get(status="waived").reason
    assert Breach.objects.values_list("party", "step", "due").get() == (
        "claimant",
        "Filing",
        date(2027, 5, 26),
    )


def test_an_interval_is_in_one_live_claim_until_that_is_withdrawn(clerk):
    first = file_case(TWO_UNITS_RAISED)
    with pytest.raises(Refusal, match=first.reference):
        new_claims.file(clerk, [EVENING])
    assert Claim.objects.count() == 1
    actions.withdraw(clerk, first.pk)
    assert unclaimed("OIL_1") == 30
    assert len(new_claims.file(clerk, [EVENING])) == 5


def test_filing_does_not_wait_for_data(clerk):
    [claim] = new_claims.file(clerk, [span("OIL_1", "2026-05-28 10:00", "2026-05-28 10:55", "PSM")])
    answer = api(clerk).get(f"/api/v1/claims/{claim.pk}").json()
    assert (answer["condition"], answer["intervals"], answer["quantity_mwh"], answer["amount"]) == (
        "PSM",
        12,
        None,
        None,
    )
    assert "12 of the intervals are unconfirmed" in answer["warnings"][0]


@pytest.mark.parametrize(
    ("wanted", "cause"),
    [
        ([], "nothing to file"),
        ([span("DAM_1", "2026-05-25 22:05", "2026-05-25 22:10")], "not a unit registered to the claimant"),
        ([span("OIL_1", "2026-05-25 22:10", "2026-05-25 22:05")], "ends before it starts"),
        ([span("OIL_1", "2026-06-01 09:00", "2026-06-01 09:05")], "had not ended"),
        ([span("OIL_1", "2001-01-01 00:05", "2026-05-25 22:05")], "limit of 400 days"),
        ([span("OIL_1", "2025-06-01 00:05", "2026-05-25 22:05")] * 5, "at most 500,000 intervals"),
    ],
)
def test_a_bad_filing_names_its_cause_and_stores_nothing(clerk, wanted, cause):
    with pytest.raises(Invalid, match=cause):
        new_claims.file(clerk, wanted)
    assert not Claim.objects.exists()


def test_a_unit_is_claimed_by_whoever_owned_it_that_day(clerk):
    load_csv("unit,participant,effective_from\nOIL_1,BRAVO,2026-05-26\n")
    with pytest.raises(Invalid, match="26 May 2026"):
        new_claims.file(clerk, [EVENING])
    [claim] = new_claims.file(clerk_of("BRAVO"), [span("OIL_1", "2026-05-26 00:05", "2026-05-26 00:30")])
    assert claim.spans.get().status == "confirmed"


def test_a_paper_claim_is_judged_by_its_true_time_of_receipt(staff, clerk, travel):
    travel("2026-06-30 09:00")
    form = {
        "participant": clerk.organisation_id,
        "received_at": "2026-06-01T16:30",
        "condition": "PSM",
        "spans": "OIL_1, 2026-05-25 22:50, 2026-05-25 23:00\n",
        "letter": pdf_file("letter.pdf"),
    }
    assert web(staff).post("/claims/on-paper/", form).status_code == 302
    claim = Claim.objects.get()
    assert (claim.state, claim.documents_due) == ("filed", date(2026, 8, 26))
    assert claim.received_at == datetime(2026, 6, 1, 16, 30, tzinfo=MANILA)
    assert claim.documents.values_list("kind", "name").get() == ("letter", "letter.pdf")


def test_only_staff_record_a_paper_claim_and_never_in_the_future(staff, clerk):
    alpha, tomorrow = Organisation.objects.get(code="ALPHA"), datetime(2026, 6, 2, tzinfo=MANILA)
    with pytest.raises(Forbidden):
        new_claims.record_paper(clerk, alpha, [EVENING], tomorrow, pdf_file())
    with pytest.raises(Invalid, match="future"):
        new_claims.record_paper(staff, alpha, [EVENING], tomorrow, pdf_file())


def test_what_you_can_claim_lists_own_entitlements_by_nearest_deadline(clerk):
    page = web(clerk).get("/entitlements/")
    rows = [row.record for row in page.context["table"].rows]
    assert [row.file_by for row in rows] == sorted(row.file_by for row in rows)
    assert {row.unit for row in rows} == {"OIL_1", "BIG_1"}
    assert b"outranks PSM" in page.content
    assert "22:05–22:45" in page.content.decode()


def test_a_cost_per_mwh_shows_what_a_claim_would_be_worth(clerk):
    row = Entitlement.objects.get(unit="OIL_1", condition="PSM")
    page = web(clerk).post("/entitlements/worth/", {"key": row.key, "cost": "20,000"})
    # 8.9 × (20,000 − 11,647) + 8.1 × (20,000 − 13,570) + 5.296167 × (20,000 − 12,874)
    assert "₱164,165.19" in page.content.decode()
    assert not Claim.objects.exists()


def test_another_participants_row_files_nothing(clerk):
    row = Entitlement.objects.filter(unit="DAM_1").first()
    web(clerk).post("/entitlements/file/", {"only": row.key})
    assert not Claim.objects.exists()
