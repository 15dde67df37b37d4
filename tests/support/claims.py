"""The worked market, and short ways to take its claims through the real services."""

import json
from decimal import Decimal

from django.core.files.uploadedfile import SimpleUploadedFile

from addcom.claims.models import Claim
from addcom.claims.services.calculation import figures
from addcom.claims.services.costs import totals
from addcom.claims.services.filing import documents, new_claims
from addcom.claims.services.filing.hierarchy import ClaimedRun
from addcom.claims.services.workflow import decisions
from addcom.market.rules.intervals import parse_slot
from tests.support.data import load
from tests.support.paths import EXAMPLES
from tests.support.people import clerk_of, person
from tests.support.snapshots import once

MARKET = EXAMPLES / "market"
CASES = json.loads((MARKET / "claims.json").read_text())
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


def complete(claim, amounts=TWO_UNITS_RAISED["costs"]):
    """Add the required documents and the costs."""
    clerk = clerk_of(claim.participant.code)
    for kind in KINDS[claim.condition]:
        documents.upload(clerk, claim.pk, kind, [pdf_file(f"{kind}.pdf", kind)])
    totals.enter(clerk, claim.pk, {name: Decimal(value) for name, value in amounts.items()})
    return figures.calculate(claim.pk)


def submit(claim, amounts=TWO_UNITS_RAISED["costs"]):
    return decisions.submit(clerk_of(claim.participant.code), complete(claim, amounts).pk)


def submitted_case(travel, case=TWO_UNITS_RAISED):
    """Filed on 1 June 2026 and submitted on 2 June. The market must be loaded."""
    travel("2026-06-01 09:00")
    claim = file_case(case)
    travel("2026-06-02 09:00")
    return submit(claim, case["costs"])


def approved_cases(travel, cases=CASES):
    """As `submitted_case`, then approved on 10 June."""
    claims = [submitted_case(travel, case) for case in cases]
    travel("2026-06-10 09:00")
    return [decisions.approve(person("staff", "staff"), claim.pk) for claim in claims]
