"""Files that arrive after a claim: confirmation, re-resolution, open events and discrepancies."""

from datetime import date
from decimal import Decimal

import pytest

from addcom.breaches.models import Breach
from addcom.claims.models import Claim, Entitlement
from addcom.claims.services.calculation.calculate import calculate
from addcom.claims.services.filing import discrepancies, documents, new_claims
from addcom.claims.services.workflow import reinstatement
from addcom.claims.tasks import sweep
from addcom.core import jobs
from addcom.core.errors import Refusal
from addcom.market import ingest
from tests.support.claims import (
    CONSTRAINED_ON,
    INTERVENTION,
    TWO_UNITS_RAISED,
    approve,
    approved_cases,
    file_case,
    fresh,
    pdf_file,
    span,
    submit,
    submitted_case,
)
from tests.support.data import load_csv
from tests.support.people import clerk_of, web

pytestmark = pytest.mark.usefixtures("market")
PRICES = "TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,PRICING_FLAG,LMP,SCHED_MW\n"
LIST = "TIME_INTERVAL,REGION,RESOURCE_NAME,SO_MW_INSTRUCTION,CATEGORY,MO_REMARKS\n"


def constrain(*times, unit="OIL_1"):
    header = "TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,RESOURCE_TYPE,CLEARED_PRICE\n"
    return load_csv(header + "".join(f"{time},LUZON,{unit},G,9000\n" for time in times))


def statuses(claim):
    return [(found.status, found.size) for found in claim.spans.all()]


def others(claim):
    return Claim.objects.exclude(pk=claim.pk)


def test_a_file_confirms_what_was_filed_before_it_and_its_withdrawal_undoes_that(clerk, staff, travel):
    [claim] = new_claims.file(clerk, [span("OIL_1", "2026-05-28 10:00", "2026-05-28 10:10", "PSM")])
    travel("2026-07-20 09:00")
    loaded = constrain("2026-05-28 10:00", "2026-05-28 10:05")
    assert statuses(claim) == [("confirmed", 2), ("not_confirmed", 1)]
    with jobs.inline():
        ingest.withdraw(loaded, staff, "The wrong day.")
    assert {status for status, _ in statuses(claim)} == {"unconfirmed"}


def test_an_interval_moves_with_its_time_of_receipt_and_documents(travel):
    claim = submitted_case(travel)
    documents.upload(clerk_of("ALPHA"), claim.pk, "other", [pdf_file()])
    travel("2026-06-20 09:00")  # Too late to file for PSM now, but the receipt was in time.
    constrain("2026-05-25 22:05")
    moved = others(claim).get()
    assert (moved.condition, moved.state, moved.intervals, moved.received_at) == (
        "PSM",
        "filed",
        4,  # With the three that the first list had: a claim holds whole days.
        claim.received_at,
    )
    assert list(moved.documents.values_list("kind", "file", "received_at")) == list(
        claim.documents.values_list("kind", "file", "received_at")
    )
    assert (fresh(claim).intervals, fresh(claim).quantity_mwh) == (14, Decimal("496.898899") - 10)
    constrain("2026-05-25 22:10")
    assert others(claim).get().intervals == 5


def test_an_interval_is_waived_if_its_receipt_is_late_for_the_new_condition(travel):
    travel("2026-07-01 09:00")
    claim = file_case(TWO_UNITS_RAISED)
    constrain("2026-05-25 22:05")
    assert (others(claim).get().state, fresh(claim).intervals) == ("waived", 14)
    assert not Breach.objects.exists()  # It was filed in time, under the condition of the day.


def test_a_claim_whose_intervals_all_change_condition_stays_the_same_claim(clerk):
    [claim] = new_claims.file(clerk, [span("OIL_1", "2026-05-28 10:00", "2026-05-28 10:00")])
    constrain("2026-05-28 10:00", "2026-05-28 10:05")
    assert Claim.objects.values_list("pk", "condition", "intervals").get() == (claim.pk, "PSM", 2)


def test_a_claim_that_changes_to_the_cap_gets_its_longer_decision_period(travel):
    submitted_case(travel, CONSTRAINED_ON)
    load_csv("condition,region,first_interval,last_interval\nSEC,LUZON,2026-05-25 22:50,2026-05-25 23:00\n")
    assert Claim.objects.values_list("condition", "state", "decision_due").get() == (
        "SEC",
        "under_review",
        date(2026, 7, 15),
    )


def test_a_day_with_nothing_confirmed_leaves_at_approval_and_closes_when_its_list_denies_it(clerk):
    wanted = [
        span(**CONSTRAINED_ON["spans"][0], condition="PSM"),
        span("OIL_1", *["2026-05-22 12:00"] * 2, "PSM"),
    ]
    [claim] = new_claims.file(clerk, wanted)
    assert approve(submit(claim)).amount == Decimal(CONSTRAINED_ON["expected"]["amount"])
    rest = others(claim).get()
    assert (rest.awaits_data, statuses(rest), rest.received_at) == (
        True,
        [("unconfirmed", 1)],
        claim.received_at,
    )
    constrain("2026-05-22 12:00", unit="BIG_1")
    assert fresh(rest).state == "not_confirmed"


def test_what_a_decision_counted_stays_when_another_condition_would_govern_it(travel):
    [claim] = approved_cases(travel, [TWO_UNITS_RAISED])
    constrain("2026-05-25 22:05")
    assert (fresh(claim).intervals, fresh(claim).amount, Claim.objects.count()) == (15, claim.amount, 1)


def test_a_new_entitlement_is_announced_once(clerk):
    constrain("2026-05-28 10:00", "2026-05-28 10:05")
    constrain("2026-05-28 10:00")
    assert list(clerk.notices.filter(title__startswith="You can claim").values_list("title", flat=True)) == [
        "You can claim 2 more intervals"
    ]


def test_an_unregistered_units_rows_count_once_it_is_registered():
    constrain("2026-05-28 10:00", unit="NEW_1")
    assert not Entitlement.objects.filter(unit="NEW_1").exists()
    load_csv("unit,participant\nNEW_1,ALPHA\n")
    assert Entitlement.objects.get(unit="NEW_1").condition == "PSM"


def test_an_open_event_shows_the_earliest_deadline_until_staff_record_its_end(clerk, staff, travel):
    travel("2026-06-26 09:00")
    load_csv(PRICES + "2026-06-24 23:55,LUZON,OIL_1,AP,5000,90\n")
    row = Entitlement.objects.get(day="2026-06-24")
    assert (row.is_open, row.file_by) == (True, date(2026, 7, 14))
    assert b"The earliest it could be" in web(clerk).get("/entitlements/").content
    assert staff.notices.filter(title="Record the end of the AP event in Luzon").exists()
    assert b"Record its end" in web(staff).get("/events/").content
    event = {"condition": "AP", "region": "LUZON", "first": "2026-06-24T23:55", "last": "2026-06-25T03:00"}
    web(staff).post("/events/new/", {**event, "reference": "Advisory 1"})
    row = Entitlement.objects.get(day="2026-06-24")
    assert (row.is_open, row.file_by) == (False, date(2026, 7, 15))


def test_a_later_days_prices_close_an_event_and_a_late_claim_is_then_waived(clerk, travel):
    travel("2026-08-03 09:00")
    load_csv(PRICES + "2026-06-25 00:00,LUZON,OIL_1,AP,5000,90\n")
    [claim] = new_claims.file(clerk, [span("OIL_1", *["2026-06-25 00:00"] * 2, "AP")])
    assert claim.state == "filed"
    load_csv(PRICES + "2026-06-25 00:05,LUZON,OIL_1,OK,5000,90\n")
    assert (fresh(claim).state, claim.spans.get().file_by) == ("waived", date(2026, 7, 15))


def test_an_event_that_ended_later_than_thought_can_save_a_waived_claim(admin, travel):
    travel("2026-06-18 09:00")
    claim = file_case(INTERVENTION)
    assert claim.state == "waived"
    travel("2026-07-01 09:00")
    load_csv("condition,region,first_interval,last_interval\nAP,LUZON,2026-05-25 23:35,2026-05-28 12:00\n")
    assert admin.notices.filter(title=f"{claim} can be reinstated").exists()
    assert reinstatement.reinstate(admin, claim.pk, "The event went on.").intervals == 12


def test_a_unit_scheduled_at_zero_or_only_flagged_psm_has_no_entitlement():
    load_csv(PRICES + "2026-05-28 10:00,LUZON,OIL_1,AP,5000,0\n2026-05-28 10:05,LUZON,OIL_1,PSM,5000,90\n")
    assert not Entitlement.objects.filter(day="2026-05-28").exists()


@pytest.fixture
def report(market, clerk):
    missed = span("OIL_1", "2026-05-25 22:00", "2026-05-25 22:00")
    return discrepancies.report(clerk, missed, Decimal(80), date(2026, 5, 27), "The raise is missing.")


def test_a_reconciled_discrepancy_counts_like_a_validated_one(report, clerk, staff):
    [claim] = new_claims.file(clerk, [span("OIL_1", "2026-05-25 22:00", "2026-05-25 22:05")])
    before = calculate(claim.pk).quantity_mwh
    web(staff).post(
        report.get_absolute_url(), {"act": "reconcile", "instruction_mw": "70", "reason": "Agreed."}
    )
    load_csv(LIST + "2026-05-25 22:00,CLUZ,OIL_1,500,MOT RAISE,SO INSTRUCTION\n")
    assert statuses(claim) == [("confirmed", 10)]
    assert fresh(claim).quantity_mwh - before == Decimal(
        "4.0933"
    )  # (98 + 70) / 24, less contracts of 2.9067.


def test_an_unreconciled_discrepancy_is_the_system_operators_breach_and_may_be_disputed(
    report, clerk, staff, travel
):
    with pytest.raises(Refusal, match="not possible"):
        discrepancies.act(clerk, report.pk, "dispute", "Too slow.")
    travel("2026-06-16 00:15")
    sweep()
    assert Breach.objects.values_list("party", "due").get() == ("system_operator", date(2026, 6, 15))
    discrepancies.act(clerk, report.pk, "dispute", "Too slow.")
    assert discrepancies.act(staff, report.pk, "reconcile", "By the ruling.").status == "reconciled"
