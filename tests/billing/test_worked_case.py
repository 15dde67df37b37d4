"""The worked cases, from their files through the API to the last bill."""

import csv
import json
from collections import Counter
from decimal import Decimal

import pytest

from addcom.billing.models import Statement
from addcom.billing.services import positions
from addcom.claims.models import Claim
from addcom.claims.services.workflow import disputes
from addcom.core import hooks
from tests.support import claims
from tests.support.billing import EXPECTED, PERIODS, bill, consume, every_day, pay_everything, pay_out
from tests.support.claims import approved_cases, load_market, pdf_file
from tests.support.data import load
from tests.support.paths import EXAMPLES
from tests.support.people import api, clerk_of

PLANTS = EXAMPLES / "plants"
DOCUMENTS = ("fuel_report_vp", "invoices", "vom_costs")
# The revision takes OIL_1's ₱747,682.37 in the MOT claim down by this much. Only Luzon pays for OIL_1.
DECREASE = Decimal("890635.26") - Decimal("232091.45")
OIL_1_IN_MOT = Decimal("747682.37")


def call(user, path, body, method="post"):
    answer = getattr(api(user), method)(f"/api/v1/{path}", body, content_type="application/json")
    assert answer.status_code < 300, answer.json()
    return answer.json()


def attach_documents(path):
    for kind in DOCUMENTS:
        upload = {"kind": kind, "file": pdf_file(f"{kind}.pdf", f"{kind} of {path}")}
        assert api(clerk_of("ALPHA")).post(f"/api/v1/{path}/documents", upload).status_code < 300


def file_claim(condition, spans):
    return call(clerk_of("ALPHA"), "claims", {"condition": condition, "spans": spans})["claims"][0]["id"]


def state_costs(case):
    for figures in json.loads((case / "statements.json").read_text()):
        attach_documents(f"cost-statements/{call(clerk_of('ALPHA'), 'cost-statements', figures)['id']}")


def submit_and_approve(claim_id):
    call(clerk_of("ALPHA"), f"claims/{claim_id}/actions/submit", {})
    return claims.approve(Claim.objects.get(pk=claim_id))


def bill_and_collect(periods, travel):
    """What each customer is billed in these periods, less its credits."""
    totals = Counter()
    for period in periods:
        for row in bill(period, travel):
            totals[row["customer"]] += Decimal(row["amount"])
        pay_everything()
        assert list(hooks.VERIFY.collect()) == []
    return totals


def states():
    return set(Claim.objects.values_list("state", flat=True))


@pytest.mark.thorough
def test_the_worked_market_is_billed_line_for_line_and_settles(db, travel):
    travel("2026-06-01 09:00")
    load_market()
    approved_cases(travel)
    lines = []
    for period in PERIODS:
        rows = bill(period, travel)
        assert bill(period) == rows
        assert list(hooks.VERIFY.collect()) == []
        lines += [{name: row[name] for name in EXPECTED[0]} for row in rows]
    assert lines == EXPECTED
    assert Statement.objects.count() == len({(row["period"], row["billed_to"]) for row in EXPECTED})
    pay_everything()
    assert states() == {"settled"}
    assert list(hooks.VERIFY.collect()) == []


@pytest.fixture
def mot_claim(db, travel):
    """The plants' MOT claim. It and the PSM claim are approved on 1 June 2026."""
    travel("2026-06-01 09:00")
    load(PLANTS / "in")
    state_costs(PLANTS)
    approved = {}
    for case in json.loads((PLANTS / "claims.json").read_text()):
        approved[case["condition"]] = submit_and_approve(file_claim(case["condition"], case["spans"]))
        assert str(approved[case["condition"]].amount) == case["expected"]["amount"]
    return approved["MOT"]


def expected_shares():
    rows = csv.DictReader((PLANTS / "expected" / "shares.csv").read_text().splitlines())
    return {row["customer"]: Decimal(row["amount"]) for row in rows}


def shares_after_revision():
    """CITY and COOP bear OIL_1's amount, before and after, by their MWh from 10:05 on its two days."""
    used = Counter()
    for row in csv.DictReader((PLANTS / "in" / "consumption.csv").read_text().splitlines()):
        end = row["interval_end"]
        if "2026-05-20 10:05" <= end <= "2026-05-20 11:00" or "2026-05-21 10:05" <= end <= "2026-05-21 10:30":
            used[row["customer"]] += max(Decimal(row["gesq_mwh"]), 0)
    part = used["CITY"] / (used["CITY"] + used["COOP"])
    of_city = round(OIL_1_IN_MOT * part, 2) - round((OIL_1_IN_MOT - DECREASE) * part, 2)
    shares = expected_shares()
    shares["CITY"] -= of_city
    shares["COOP"] -= DECREASE - of_city
    return shares


def test_the_plants_are_billed_in_each_units_region(mot_claim, travel):
    assert bill_and_collect(PERIODS[:5], travel) == expected_shares()
    assert states() == {"settled"}


@pytest.mark.parametrize(
    "periods_billed",
    [
        pytest.param(0, id="before billing", marks=pytest.mark.slow),
        pytest.param(2, id="after the first instalment"),
        pytest.param(5, id="after the last", marks=pytest.mark.slow),
    ],
)
@pytest.mark.thorough
def test_the_revision_leaves_each_customer_its_share_whenever_it_comes(mot_claim, travel, periods_billed):
    totals = bill_and_collect(PERIODS[:periods_billed], travel)
    load(PLANTS / "revised")
    if periods_billed == 2:  # The revision would lower the claim, so its next instalment waits.
        assert {row["category"] for row in bill(PERIODS[2], travel)} == {"c"}
        totals.update({row["customer"]: Decimal(row["amount"]) for row in bill(PERIODS[2])})
        periods_billed += 1
    assert str(claims.adjust(mot_claim).amount) == "232091.45"
    assert list(hooks.VERIFY.collect()) == []
    totals.update(bill_and_collect(PERIODS[periods_billed:7], travel))
    assert totals == shares_after_revision()
    [account] = positions.accounts(Claim.objects.all())
    assert account.balance == Decimal("232091.45") + Decimal("394551.60")
    assert states() == {"settled"}


def test_one_hour_is_billed_at_its_amount_and_then_as_a_ruling_changes_it(db, travel):
    travel("2026-06-01 09:00")
    load(*(EXAMPLES / "one-hour").glob("*.csv"))
    ends = [f"2026-05-20 {10 + minutes // 60}:{minutes % 60:02}" for minutes in range(5, 65, 5)]
    readings = [(name, end, mwh) for end in ends for name, mwh in [("CITY", 2), ("COOP", 1)]]
    consume(
        *readings,
        ("CITY", "2026-07-10 12:00", 48_000),
        ("COOP", "2026-07-10 12:00", 1),
        *every_day("2026-07", "2027-03", "CITY"),
    )
    hour = {"first": ends[0], "last": ends[-1]}
    claim_id = file_claim("MOT", [{"unit": "OIL_1", **hour}, {"unit": "COAL_1", **hour}])
    state_costs(EXAMPLES / "one-hour")
    claim = submit_and_approve(claim_id)
    assert claim.amount == 360_000
    assert bill_and_collect(["2026-07"], travel) == {"CITY": 240_000, "COOP": 30_000}
    assert bill_and_collect(["2026-08", "2026-09", "2026-10"], travel) == {"COOP": 90_000}
    assert states() == {"settled"}
    assert pay_out() == [("ALPHA", "360000.00")]

    disputes.dispute(clerk_of("ALPHA"), claim.pk, "Too little.")
    assert claims.award(claim, "300000.00").state == "settled"
    assert bill_and_collect(["2026-12"], travel) == {"CITY": -40_000, "COOP": -20_000}
    assert positions.owed_back(Claim.objects.all()) == 60_000
    for user in claims.two_staff():
        disputes.correct_award(user, claim.pk, "It was misread.", Decimal("300012.00"))
    assert states() == {"billing"}
    assert bill_and_collect(["2027-02"], travel) == {"CITY": 2, "COOP": 1}
