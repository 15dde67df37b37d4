"""A claim holds whole days, on the worked hour: six intervals at a loss, then six at a gain."""

import random
from decimal import Decimal
from importlib import import_module

import pytest
from django.apps import apps
from django.db import transaction

from addcom.breaches.models import Breach
from addcom.claims.models import Claim, Entitlement, Span
from addcom.claims.services.filing import new_data
from addcom.claims.services.workflow import reinstatement
from addcom.claims.tasks import finish_filing, sweep
from addcom.core import jobs
from addcom.market import ingest
from addcom.market.models import Import
from addcom.market.rules.intervals import parse_slot
from tests.support.costs import FIRST_HALF, HOUR, OIL_HOUR, ONE_HOUR, SECOND_HALF, constrain_on, on_20_may
from tests.support.data import load, load_csv
from tests.support.desk import ENDS
from tests.support.people import web

LIST = "TIME_INTERVAL,REGION,RESOURCE_NAME,SO_MW_INSTRUCTION,CATEGORY,MO_REMARKS\n"
NEXT_DAY = {"unit": "OIL_1", "first": "2026-05-21 10:05", "last": "2026-05-21 10:05"}
WHOLE_HOUR = Decimal(360_000)


def raise_on(*times, day="2026-05-20", unit="OIL_1"):
    return load_csv(
        LIST + "".join(f"{day} {time},CLUZ,{unit},120,MOT RAISE,SO INSTRUCTION\n" for time in times)
    )


@pytest.fixture
def no_list(one_hour, reviewer):
    with jobs.inline():
        ingest.withdraw(Import.objects.get(name="mot.csv"), reviewer.user, "It has not come yet.")


def claims():
    return list(Claim.objects.order_by("pk").values_list("condition", "state", "intervals"))


def test_half_the_hour_claims_all_of_it_and_the_answer_says_so(one_hour, clerk):
    answer = clerk.call("post", "claims", {"condition": "MOT", "spans": [on_20_may(FIRST_HALF)]})
    [claim] = answer["claims"]
    assert [(own["first"], own["last"]) for own in answer["added"]] == [
        ("2026-05-20 10:35", "2026-05-20 11:00")
    ]
    assert Decimal(clerk.submit_stated(claim)["amount"]) == WHOLE_HOUR
    again = clerk.refusal("post", "claims", {"condition": "MOT", "spans": [on_20_may(SECOND_HALF)]})
    assert claim["reference"] in again


@pytest.mark.parametrize(
    ("list_is_late", "trials"), [(False, 6), pytest.param(True, 8, marks=pytest.mark.slow)]
)
def test_no_choice_of_intervals_to_file_raises_an_amount(request, one_hour, clerk, list_is_late, trials):
    """Any intervals, in one filing or several, under any name, before the list or after it."""
    if list_is_late:
        request.getfixturevalue("no_list")
    clerk.enter_statement(OIL_HOUR)
    chance = random.Random(23)
    for _ in range(trials):
        with transaction.atomic():
            for _ in range(chance.randint(1, 3)):
                spans = [on_20_may((end, end)) for end in chance.sample(ENDS, chance.randint(1, 4))]
                body = {"condition": chance.choice(["MOT", "MRU", "PSM", "AP"]), "spans": spans}
                assert clerk.send("post", "claims", body).status_code in (201, 409)
            if list_is_late:
                load(ONE_HOUR / "mot.csv")
            live = Claim.objects.filter(state="filed").values_list("pk", flat=True)
            assert [clerk.amount({"id": pk}) for pk in live] == [WHOLE_HOUR]
            transaction.set_rollback(True)


def test_a_late_list_that_makes_three_intervals_psm_gives_two_claims(oil_hour, clerk):
    constrain_on(*ENDS[:3])
    moved = {"id": Claim.objects.get(condition="PSM").pk}
    assert (clerk.amount(oil_hour), clerk.amount(moved)) == (0, 390_000)


def test_intervals_that_come_to_light_join_the_claim_even_after_their_deadline(one_hour, clerk, travel):
    constrain_on(*ENDS[:6])
    claim = clerk.file(on_20_may(("10:05", "10:05")), condition="PSM")
    travel("2026-07-20 09:00")
    constrain_on(*ENDS[6:])
    assert claims() == [("PSM", "filed", 12)]
    assert Decimal(clerk.submit_stated(claim)["amount"]) == WHOLE_HOUR
    assert Entitlement.objects.get(unit="OIL_1").unclaimed_count == 0


def test_gains_that_come_to_light_after_an_approval_lead_to_an_adjustment(no_list, clerk, reviewer):
    raise_on(*ENDS[:6])
    claim = clerk.submit_stated(clerk.file(on_20_may(FIRST_HALF)))
    assert reviewer.approve(claim)["amount"] == "780000.00"
    raise_on(*ENDS[6:])
    assert Claim.objects.values_list("intervals", "held_from_billing").get() == (12, True)
    assert Decimal(reviewer.adjust(claim)["amount"]) == WHOLE_HOUR


@pytest.fixture
def half(no_list, clerk):
    """A claim of the losses alone, as stored format 2 allowed. The gains are unclaimed."""
    raise_on(*ENDS[:6])
    claim = clerk.submit_stated(clerk.file(on_20_may(FIRST_HALF)))
    Claim.objects.update(whole_days=False)
    raise_on(*ENDS[6:])
    return claim


def upgrade():
    Claim.objects.update(whole_days=True)
    for step in import_module("addcom.claims.migrations.0017_claims_hold_whole_days").Migration.operations:
        step.code(apps, None)
    with jobs.inline():
        new_data.refresh()


def test_a_stored_undecided_claim_gains_the_rest_of_its_day(half, clerk):
    upgrade()
    assert clerk.amount(half) == WHOLE_HOUR


def test_a_stored_claim_gains_what_the_withdrawal_of_another_frees(half, clerk):
    gains = clerk.file(on_20_may(SECOND_HALF))
    upgrade()
    clerk.act(gains, "withdraw")
    assert clerk.amount(half) == WHOLE_HOUR


def test_a_claim_that_was_decided_on_part_of_a_day_never_gains_the_rest(half, clerk, reviewer):
    reviewer.approve(half)
    upgrade()
    raise_on("10:05", unit="COAL_1")
    assert Claim.objects.values_list("intervals", "held_from_billing").get() == (6, False)
    assert clerk.file(on_20_may(SECOND_HALF))["intervals"] == 6


def test_a_second_filing_on_a_day_that_no_file_shows_yet_names_the_claim(no_list, clerk):
    claim = clerk.file(on_20_may(FIRST_HALF))
    refusal = clerk.refusal("post", "claims", {"condition": "MOT", "spans": [on_20_may(SECOND_HALF)]})
    assert f"on 20 May 2026 is already in claim {claim['reference']}" in refusal


def test_a_claim_that_the_list_denies_closes_with_no_breach_and_a_revised_list_opens_it(
    no_list, clerk, travel
):
    claim = clerk.file(on_20_may(HOUR))
    raise_on("10:05", day="2026-05-19")  # Another day's list says nothing of it.
    assert claims() == [("MOT", "filed", 12)]
    raise_on("10:05", unit="COAL_1")
    assert claims() == [("MOT", "not_confirmed", 12)]
    assert web(clerk.user).get(f"/claims/{claim['id']}/").status_code == 200

    travel("2026-09-01 09:00")
    sweep()
    raise_on(*ENDS)
    opened = clerk.claim(claim)
    assert (opened["state"], opened["documents_due"]) == ("filed", "2026-09-21")
    assert opened["quantity_mwh"] == "120.000000"
    assert not Breach.objects.exists()


def test_a_claim_whose_intervals_all_join_another_closes(no_list, clerk):
    clerk.file(on_20_may(FIRST_HALF))
    emptied = clerk.file(on_20_may(SECOND_HALF), condition="MRU")
    raise_on(*ENDS)
    assert claims() == [("MOT", "filed", 12), ("MRU", "not_confirmed", 0)]
    assert web(clerk.user).get(f"/claims/{emptied['id']}/").status_code == 200


def test_a_day_that_lacks_data_waits_and_is_then_submitted_by_itself(one_hour, clerk, reviewer, travel):
    raise_on("10:05", day="2026-05-21")
    claim = clerk.submit_stated(clerk.file(on_20_may(HOUR), NEXT_DAY))
    assert Decimal(reviewer.approve(claim)["amount"]) == WHOLE_HOUR
    travel("2026-10-01 09:00")  # Its document period is long over.
    sweep()
    assert claims() == [("MOT", "approved", 12), ("MOT", "filed", 1)]
    assert "Waits for the operator" in web(clerk.user).get("/month/", follow=True).text
    assert "None while it waits" in web(reviewer.user).get("/missing-data/").text

    load_csv("unit,interval_end,gesq_mwh,il_mw,price\nOIL_1,2026-05-21 10:05,10,120,5000\n")

    rest = clerk.claim({"id": Claim.objects.latest("pk").pk})
    assert (rest["state"], rest["decision_due"]) == ("under_review", "2026-10-21")
    assert rest["amount"] == "116153.85"  # 10 MWh at 2,160,000 / 130 MWh, less 5,000.
    assert rest["received_at"] == claim["received_at"]


def test_a_claim_deemed_disapproved_for_lack_of_data_is_reinstated_and_its_breach_closed(
    one_hour, clerk, admin, travel
):
    raise_on("10:05", day="2026-05-21")
    claim = clerk.submit_stated(clerk.file(NEXT_DAY))
    travel("2026-07-01 09:00")
    sweep()
    assert "lacked the Market Operator's data" in admin.notices.get(title__endswith="can be reinstated").body

    assert reinstatement.reinstate(admin, claim["id"], "The metering is in.").state == "under_review"
    assert "reinstated on 1 Jul 2026" in Breach.objects.exclude(closed_at=None).get().summary


def test_a_claim_with_nothing_confirmed_is_no_breach_of_the_operators(no_list, clerk, travel):
    clerk.submit_stated(clerk.file(on_20_may(HOUR)))
    travel("2026-07-01 09:00")
    sweep()
    assert claims() == [("MOT", "deemed_disapproved", 12)]
    assert not Breach.objects.exists()


def test_a_filing_that_stored_format_2_left_half_made_is_finished_once(one_hour, clerk, travel):
    made = Claim.objects.get(pk=clerk.file(on_20_may(HOUR))["id"])
    receipt = {
        "user_id": clerk.user.pk,
        "participant_id": made.participant_id,
        "received_at": "2026-06-01T09:00:00+08:00",
        "letter": None,
        "filing": str(made.filing),
    }
    hour = [parse_slot(f"2026-05-20 {time}") for time in HOUR]
    travel("2027-06-01 09:00")
    for _ in range(2):
        finish_filing(receipt, [["OIL_1", *hour, "MOT"], ["COAL_1", *hour, "MOT"]])
    assert Span.objects.filter(status="confirmed").size() == 24
    assert Claim.objects.filter(received_at=made.received_at).count() == 2
