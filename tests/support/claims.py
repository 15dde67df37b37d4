"""The worked market, and short ways to take its claims through the real services."""

import json
from decimal import Decimal

from django.core.files.uploadedfile import SimpleUploadedFile

from addcom.claims.models import Claim
from addcom.claims.rules import findings
from addcom.claims.services.calculation.calculate import calculate
from addcom.claims.services.costs import statements
from addcom.claims.services.costs.support import Support
from addcom.claims.services.filing import new_claims
from addcom.claims.services.filing.hierarchy import ClaimedRun
from addcom.claims.services.workflow import actions, adjustments, approval, disputes, strikes
from addcom.market.rules.intervals import parse_slot
from tests.support.data import load
from tests.support.paths import EXAMPLES
from tests.support.people import api, clerk_of, person
from tests.support.snapshots import once

MARKET = EXAMPLES / "market"
CASES = json.loads((MARKET / "claims.json").read_text())
STATEMENTS = json.loads((MARKET / "statements.json").read_text())
FINDING_KINDS = list(findings.KINDS)
TWO_UNITS_RAISED, CONSTRAINED_ON, CAPPED, INTERVENTION, RAISED_IN_JUNE, MUST_RUN, BRAVOS_DAM = CASES
KINDS = {
    **dict.fromkeys(["AP", "MRU", "MOT"], ("fuel_report", "invoices", "vom_costs")),
    **dict.fromkeys(["PSM", "SEC"], ("fuel_report_vp", "invoices", "vom_costs")),
}


@once
def load_market(*leaving_out):
    load(*(path for path in sorted((MARKET / "in").iterdir()) if path.stem not in leaving_out))


def pdf_bytes(text="proof"):
    return f"%PDF-1.4\n% A made-up {text}\n%%EOF\n".encode()


def pdf_file(name="proof.pdf", text="proof"):
    return SimpleUploadedFile(name, pdf_bytes(text))


def fresh(claim):
    return Claim.objects.get(pk=claim.pk)


def span(unit, first, last, condition="MOT"):
    return ClaimedRun(unit, parse_slot(first), parse_slot(last), condition)


def file_case(case):
    wanted = [span(**one, condition=case["condition"]) for one in case["spans"]]
    [claim] = new_claims.file(clerk_of(case["participant"]), wanted)
    return claim


def complete(claim):
    """Enter the worked statements of the claim's units, with their documents, if they are not there yet."""
    clerk = clerk_of(claim.participant.code)
    unstated = set(Support(fresh(claim)).unstated)
    for figures in STATEMENTS:
        for unit in unstated.intersection(figures["units"]):
            if figures["period"] == claim.period or not any(
                own["period"] == claim.period and unit in own["units"] for own in STATEMENTS
            ):
                unstated.discard(unit)
                starts = figures["starts"] if figures["period"] == claim.period else []
                sent = figures | {"period": claim.period, "starts": starts}
                answer = api(clerk).post("/api/v1/cost-statements", sent, "application/json")
                assert answer.status_code == 201, answer.text
                pk = answer.json()["id"]
                sheets = [(kind, pdf_file(f"{kind}.pdf", f"{kind} of {pk}")) for kind in KINDS["PSM"]]
                statements.add_documents(clerk, pk, sheets)
    return calculate(claim.pk)


def submit(claim):
    return actions.submit(clerk_of(claim.participant.code), complete(claim).pk)


def submitted_case(travel, case=TWO_UNITS_RAISED):
    """Filed on 1 June 2026 and submitted on 2 June. The market must be loaded."""
    travel("2026-06-01 09:00")
    claim = file_case(case)
    travel("2026-06-02 09:00")
    return submit(claim)


def two_staff():
    return person("staff", "staff"), person("second", "staff")


def approve(claim, version=None):
    """By two people, who accept whatever is found."""
    for user in two_staff():
        claim = approval.approve(user, claim.pk, "Accepted for the test.", version, FINDING_KINDS)
    return claim


def adjust(claim, lowered=None):
    for user in two_staff():
        claim = adjustments.adjust(user, claim.pk, "Revised.", None, lowered)
    return claim


def award(claim, total):
    """Record, by two people, a ruling's award on a disputed claim."""
    for user in two_staff():
        claim = disputes.rule(user, claim.pk, "Upheld.", Decimal(total), pdf_file("ruling.pdf"))
    return claim


def strike(claim, unit, run, reason="It was on test."):
    staff = person("staff", "staff")
    return strikes.carry_out(staff, strikes.plan_strike(staff, claim.pk, unit, run), reason)


def approved_cases(travel, cases=CASES):
    """As `submitted_case`, then approved on 10 June."""
    claims = [submitted_case(travel, case) for case in cases]
    travel("2026-06-10 09:00")
    return [approve(claim) for claim in claims]
