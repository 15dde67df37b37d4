"""The worked cases, from their files through the API to the last bill."""

import csv
import json
from collections import Counter
from decimal import Decimal

import pytest

from addcom.billing.models import Remittance, Statement
from addcom.billing.services import positions
from addcom.claims.models import Claim
from addcom.core import hooks
from tests.support.billing import EXPECTED, PERIODS, bill, consume, pay_everything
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


def submit_and_approve(claim_id, staff):
    call(clerk_of("ALPHA"), f"claims/{claim_id}/actions/submit", {})
    return call(staff, f"claims/{claim_id}/actions/approve", {})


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
    assert len(lines) == 71
    assert lines == EXPECTED
    assert Statement.objects.count() == len({(row["period"], row["billed_to"]) for row in EXPECTED})
    pay_everything()
    assert states() == {"settled"}
    assert list(hooks.VERIFY.collect()) == []


@pytest.fixture
def mot_claim(db, travel, staff):
    """The id of the plants' MOT claim. It and the PSM claim are approved on 1 June 2026."""
    travel("2026-06-01 09:00")
    load(PLANTS / "in")
    for figures in json.loads((PLANTS / "statements.json").read_text()):
        attach_documents(f"cost-statements/{call(clerk_of('ALPHA'), 'cost-statements', figures)['id']}")
    approved = {}
    for case in json.loads((PLANTS / "claims.json").read_text()):
        approved[case["condition"]] = submit_and_approve(file_claim(case["condition"], case["spans"]), staff)
        assert approved[case["condition"]]["amount"] == case["expected"]["amount"]
    return approved["MOT"]["id"]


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
def test_the_revision_leaves_each_customer_its_share_whenever_it_comes(
    mot_claim, travel, staff, periods_billed
):
    totals = bill_and_collect(PERIODS[:periods_billed], travel)
    load(PLANTS / "revised")
    adjusted = call(staff, f"claims/{mot_claim}/actions/adjust", {"reason": "The prices were revised."})
    assert adjusted["amount"] == "232091.45"
    assert list(hooks.VERIFY.collect()) == []
    totals.update(bill_and_collect(PERIODS[periods_billed:7], travel))
    assert totals == shares_after_revision()
    received = sum(advice.amount for advice in Remittance.objects.all())
    assert received - sum(positions.owed_back().values()) == Decimal("232091.45") + Decimal("394551.60")
    assert states() == {"settled"}


def test_one_hour_with_totals_by_unit_is_billed_at_the_oil_units_amount(db, travel, staff):
    travel("2026-06-01 09:00")
    load(EXAMPLES / "one-hour")
    ends = [f"2026-05-20 {10 + minutes // 60}:{minutes % 60:02}" for minutes in range(5, 65, 5)]
    readings = [(name, end, mwh) for end in ends for name, mwh in [("CITY", 2), ("COOP", 1)]]
    consume(*readings, ("CITY", "2026-07-10 12:00", 48_000), ("COOP", "2026-07-10 12:00", 1))
    hour = {"first": ends[0], "last": ends[-1]}
    claim_id = file_claim("MOT", [{"unit": "OIL_1", **hour}, {"unit": "COAL_1", **hour}])
    attach_documents(f"claims/{claim_id}")
    rest = dict.fromkeys(("vom", "startup", "shutdown"), "0.00")
    costs = {"OIL_1": {"fuel": "2160000.00", **rest}, "COAL_1": {"fuel": "4800000.00", **rest}}
    call(clerk_of("ALPHA"), f"claims/{claim_id}/costs", {"units": costs}, "put")
    assert submit_and_approve(claim_id, staff)["amount"] == "360000.00"
    assert bill_and_collect(["2026-07"], travel) == {"CITY": 240_000, "COOP": 30_000}
    assert bill_and_collect(["2026-08", "2026-09", "2026-10"], travel) == {"COOP": 90_000}
    assert states() == {"settled"}
