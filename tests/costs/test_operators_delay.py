"""No claim is lost to the operator's late data, to an outage, to a failed job or to a busy database."""

from datetime import date, datetime

import pytest

from addcom.breaches.models import Breach
from addcom.claims.models import Claim
from addcom.claims.services import guard
from addcom.claims.services.calculation import calculate
from addcom.claims.services.deadlines import rule_changes
from addcom.claims.services.filing import expiry
from addcom.claims.services.workflow import reinstatement
from addcom.claims.tasks import sweep
from addcom.core import jobs
from addcom.core.errors import Refusal
from addcom.core.manila import MANILA
from addcom.core.models import Outage
from addcom.market import ingest
from addcom.market.models import Import
from tests.support.claims import FINDING_KINDS, pdf_file
from tests.support.costs import HOUR, OIL_HOUR, constrain_on, on_20_may

ALL_TWELVE = [f"10:{minute:02}" for minute in range(5, 60, 5)] + ["11:00"]
# Filed on 1 June 2026, documents are due on 26 August. Submitted that day, a decision is due on 22 June.


def outage(first, last):
    started_at, ended_at = (datetime.fromisoformat(text).replace(tzinfo=MANILA) for text in (first, last))
    Outage.objects.create(cause="server", started_at=started_at, ended_at=ended_at)


@pytest.mark.parametrize("times", [ALL_TWELVE, ALL_TWELVE[:3]], ids=["the whole claim", "a part of it"])
@pytest.mark.thorough
def test_a_late_list_leaves_fourteen_working_days_for_the_new_document(one_hour, clerk, travel, times):
    claim = clerk.file(on_20_may(HOUR))
    travel("2026-08-20 09:00")
    clerk.attach(f"cost-statements/{clerk.call('post', 'cost-statements', OIL_HOUR)['id']}")
    clerk.act(claim, "submit")
    travel("2026-08-28 09:00")
    constrain_on(*times)
    sweep()

    changed = clerk.claim({"id": Claim.objects.get(condition="PSM").pk})
    assert (changed["state"], changed["documents_due"]) == ("filed", "2026-09-18")  # 31 August is a holiday.
    assert not Breach.objects.exists()

    travel("2026-09-18 23:59")
    clerk.attach(f"claims/{changed['id']}", ["fuel_report_vp"])
    assert clerk.act(changed, "submit")["state"] == "under_review"


def test_a_change_that_needs_nothing_new_extends_nothing(one_hour, clerk, travel):
    claim = clerk.file(on_20_may(HOUR))
    clerk.attach(f"claims/{claim['id']}", ["fuel_report_vp"])
    travel("2026-08-25 09:00")
    constrain_on(*ALL_TWELVE)

    assert clerk.claim(claim)["documents_due"] == "2026-08-26"


def test_a_reinstated_claim_does_not_lapse_again_at_once(one_hour, clerk, admin, travel):
    claim = clerk.file(on_20_may(HOUR))
    travel("2026-08-27 09:00")
    rule_changes.add_holiday(admin, date(2026, 8, 25), "Typhoon")
    reinstatement.reinstate(admin, claim["id"], "The typhoon.")
    travel("2026-08-28 09:00")
    sweep()

    assert (clerk.claim(claim)["state"], clerk.claim(claim)["documents_due"]) == ("filed", "2026-09-17")


def test_a_filing_deadline_that_ended_in_an_outage_can_be_excused(one_hour, clerk, admin, travel):
    travel("2027-05-21 08:00")
    claim = clerk.file(on_20_may(HOUR))
    with pytest.raises(Refusal, match="cannot be reinstated"):
        reinstatement.reinstate(admin, claim["id"], "No ground.")

    outage("2027-05-20 21:00", "2027-05-21 07:00")
    reinstatement.reinstate(admin, claim["id"], "The server was down.")

    saved = clerk.claim(claim)
    assert (saved["state"], saved["quantity_mwh"]) == ("filed", "120.000000")
    assert saved["received_at"] == "2027-05-21 08:00"


def test_a_decision_period_that_ended_in_an_outage_starts_anew(oil_hour, clerk, admin, travel):
    outage("2026-06-22 21:00", "2026-06-23 07:00")
    travel("2026-06-23 09:00")
    reinstatement.reinstate(admin, oil_hour["id"], "The server was down.")

    assert (clerk.claim(oil_hour)["state"], clerk.claim(oil_hour)["decision_due"]) == (
        "under_review",
        "2026-07-13",
    )


def test_submitting_warns_of_an_amount_of_nothing_and_of_missing_metering(one_hour, clerk, reviewer):
    clerk.enter_statement({**OIL_HOUR, "energy_mwh": "1000000"})
    claim = clerk.claim(clerk.file(on_20_may(HOUR)))
    assert "₱0.00" in claim["warnings"][0]

    with jobs.inline():
        ingest.withdraw(Import.objects.get(name="generation.csv"), reviewer.user, "The wrong meter.")

    assert "has not loaded all of the data for OIL_1" in clerk.act(claim, "submit")["warnings"][0]


def test_a_failed_calculation_says_why_and_can_be_tried_again(one_hour, clerk, reviewer, monkeypatch):
    claim = clerk.file(on_20_may(HOUR))
    with monkeypatch.context() as broken:
        broken.setattr(calculate, "basis_of", lambda *_: 1 / 0)
        with jobs.finishing():
            clerk.enter_statement(OIL_HOUR)
        assert "division by zero" in reviewer.claim(claim)["calculation_error"]
        assert "division" not in clerk.claim(claim)["calculation_error"]

    with jobs.inline():
        calculate.retry(reviewer.user, claim["id"])

    assert Claim.objects.get().amount == 360_000


def test_one_claim_that_raises_does_not_hold_up_the_sweep(one_hour, clerk, travel, monkeypatch):
    broken, sound = clerk.file(on_20_may(HOUR)), clerk.file(on_20_may(HOUR, "COAL_1"))
    expire = expiry._expire
    monkeypatch.setattr(
        expiry,
        "_expire",
        lambda claim: 1 / 0 if claim.pk == broken["id"] else expire(claim),
    )
    travel("2026-08-27 00:15")

    assert [claim.pk for claim in expiry.catch_up_all()] == [sound["id"]]


def test_the_guard_refuses_a_late_act_even_where_nothing_has_recorded_the_deadline(
    oil_hour, reviewer, travel
):
    travel("2026-06-23 00:00")

    with (
        pytest.raises(Refusal, match="passed at the end of 22 Jun 2026"),
        guard.acting("approve", reviewer.user, oil_hour["id"]),
    ):
        pass


@pytest.mark.slow
def test_a_filing_in_flight_at_midnight_is_in_time(across_midnight, one_hour, clerk):
    claim = across_midnight("2027-05-20", lambda: clerk.file(on_20_may(HOUR)), meanwhile=sweep)

    assert (claim["state"], claim["received_at"]) == ("filed", "2027-05-20 23:59")


CLAIMANTS_ACTS = {
    "a document": lambda clerk, url: clerk.client.post(
        f"/api/v1/{url}/documents", {"kind": "other", "file": pdf_file()}
    ),
    "submitting": lambda clerk, url: clerk.send("post", f"{url}/actions/submit"),
    "withdrawing": lambda clerk, url: clerk.send("post", f"{url}/actions/withdraw"),
}


@pytest.mark.slow
@pytest.mark.parametrize("act", CLAIMANTS_ACTS)
def test_the_sweep_does_not_overtake_the_claimant(across_midnight, one_hour, clerk, act):
    clerk.enter_statement(OIL_HOUR)
    url = f"claims/{clerk.file(on_20_may(HOUR))['id']}"

    response = across_midnight("2026-08-26", lambda: CLAIMANTS_ACTS[act](clerk, url), meanwhile=sweep)

    assert response.status_code < 300
    assert not response.json().get("late")


@pytest.mark.slow
@pytest.mark.parametrize(
    "act, state", [("approve", "approved"), ("disapprove", "disapproved"), ("return", "filed")]
)
def test_the_sweep_does_not_overtake_a_decision(across_midnight, oil_hour, reviewer, act, state):
    if act == "approve":
        reviewer.colleague().act(oil_hour, act, accept=FINDING_KINDS)
    decided = across_midnight("2026-06-22", lambda: reviewer.act(oil_hour, act), meanwhile=sweep)

    assert decided["state"] == state
