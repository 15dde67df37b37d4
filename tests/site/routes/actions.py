from decimal import Decimal

from addcom.claims.models import Claim, ClaimNotice, Discrepancy, State
from addcom.claims.services.costs import statements
from addcom.claims.services.filing import discrepancies, documents
from addcom.claims.services.filing.hierarchy import ClaimedRun
from addcom.claims.services.workflow import casework, cuts, disputes
from addcom.core import clock
from addcom.market.rules.intervals import first_slot
from tests.site.row import (
    ADMIN,
    AWKWARD,
    INSIDERS,
    INTERNAL,
    NOTE,
    OPERATORS,
    OWNER,
    PARTICIPANTS,
    REASON,
    SPAN,
    STAFF,
    USERS,
    Row,
)
from tests.support.claims import pdf_file

FIGURES = {
    "period": "2026-01",
    "units": ["DEMO_DIESEL_1"],
    "energy_mwh": "1",
    "fuels": [],
    "vom": {"rate": "1"},
}
ROWS = [
    Row("claim_action", "@filed", "submit", form=OWNER),
    Row("claim_action", "@filed", "withdraw", form=OWNER, data=REASON),
    Row("claim_action", "@disapproved", "dispute", form=OWNER, data=REASON),
    Row("claim_approve", "@in_review", form=STAFF),
    Row("claim_keep", "@approved", form=STAFF),
    Row("claim_correct_award", "@approved", form=STAFF),
    Row("claim_action", "@in_review", "return", form=STAFF, data=REASON),
    Row("claim_action", "@in_review", "disapprove", form=STAFF, data=REASON),
    Row("claim_action", "@lapsed", "reinstate", form=ADMIN, data=REASON),
    Row("claim_upload", "@filed", form=OWNER),
    Row("claim_reuse", "@filed", form=OWNER),
    Row("claim_strike", "@in_review", form=STAFF),
    Row("claim_restore", "@in_review", form=STAFF),
    Row("claim_adjust", "@approved", form=STAFF),
    Row("month", get=PARTICIPANTS, answers=(302,)),
    Row("month_of", "@period", get=PARTICIPANTS),
    Row("month_submit", "@period", form=PARTICIPANTS),
    Row("new_cost_statement", form=PARTICIPANTS),
    Row("edit_cost_statement", "@cost_statement", form=OWNER),
    Row("cost_statement", "@cost_statement", get=INSIDERS),
    Row("statement_report", "@cost_statement", get=INSIDERS),
    Row("statement_upload", "@cost_statement", form=OWNER),
    Row("statement_lower", "@cost_statement", form=STAFF),
    Row("statement_lift_cut", "@statement_cut", form=STAFF),
    Row("statement_document", "@statement_document", get=INSIDERS),
    Row("statement_remove_document", "@statement_document", post=OWNER),
    Row("claim_ruling", "@in_review", form=STAFF),
    Row("claim_assign", "@in_review", form=OPERATORS),
    Row("claim_write", "@in_review", form=INSIDERS, data={"text": "Made up."}),
    Row("replace_document", "@document", form=OWNER),
    Row("api:file_claims", get=USERS, post=PARTICIPANTS, data={"condition": "MOT", "spans": [SPAN]}),
    Row("api:get_claim", "@in_review", get=INSIDERS),
    Row("api:add_document", "@filed", post=OWNER, data={"kind": "invoices", "file": "@"}),
    Row("api:get_document", "@filed", "@document", get=INSIDERS),
    Row("api:act", "@filed", "submit", post=OWNER),
    Row("api:act", "@filed", "withdraw", post=OWNER, data=REASON),
    Row("api:act", "@disapproved", "dispute", post=OWNER, data=REASON),
    Row("api:act", "@in_review", "approve", post=STAFF),
    Row("api:act", "@in_review", "return", post=STAFF, data=REASON),
    Row("api:act", "@in_review", "disapprove", post=STAFF, data=REASON),
    Row("api:act", "@approved", "adjust", post=STAFF, data=REASON),
    Row("api:strike", "@in_review", post=STAFF, data=SPAN),
    Row("api:restore", "@in_review", post=STAFF, data=SPAN),
    Row("api:create_cost_statement", get=USERS, post=PARTICIPANTS, data=FIGURES),
    Row("api:get_cost_statement", "@cost_statement", get=INSIDERS, put=OWNER, data=FIGURES),
    Row("api:add_statement_document", "@cost_statement", post=OWNER, data={"kind": "invoices", "file": "@"}),
    Row("api:get_statement_document", "@cost_statement", "@statement_document", get=INSIDERS),
    Row("api:lower_statement_line", "@cost_statement", post=STAFF, data={"line": "vom_rate", "allowed": "1"}),
    Row("api:lift_statement_cut", "@cost_statement", "@statement_cut", post=STAFF, data=REASON),
    Row("api:act", "@lapsed", "reinstate", post=ADMIN, data=REASON),
]


def things(owner, staff, **_):
    own = Claim.objects.visible_to(owner).order_by("pk")
    first_in = {state: own.filter(state=state).first() for state in State}
    filed, in_review, disputed = first_in[State.FILED], first_in[State.UNDER_REVIEW], first_in[State.DISPUTED]
    casework.write(owner, in_review.pk, NOTE)
    casework.write(staff, in_review.pk, INTERNAL, internal=True)
    [document] = documents.upload(owner, filed.pk, "invoices", [pdf_file(f"{AWKWARD}.pdf")])
    disputes.rule(staff, disputed.pk, NOTE, copy=pdf_file(f"{AWKWARD}.pdf"))
    slot = first_slot(clock.today()) - 288
    discrepancies.report(owner, ClaimedRun("DEMO_DIESEL_1", slot, slot + 1, "MOT"), 10, clock.today(), NOTE)
    version = in_review.statement_versions.get()
    cuts.lower(staff, version, "vom_rate", Decimal(600), NOTE)
    [attached] = statements.add_documents(
        owner, version.statement_id, [("other", pdf_file(f"{AWKWARD}.pdf"))]
    )
    return {
        "period": in_review.period,
        "cost_statement": version.statement_id,
        "statement_document": attached.pk,
        "statement_cut": version.statement.cuts.get().pk,
        "filed": filed.pk,
        "in_review": in_review.pk,
        "approved": own.exclude(awards=None).first().pk,
        "disapproved": first_in[State.DISAPPROVED].pk,
        "lapsed": first_in[State.LAPSED].pk,
        "ruled": disputed.pk,
        "document": document.pk,
        "paper": ClaimNotice.objects.filter(claim=disputed).latest("pk").pk,
        "discrepancy": Discrepancy.objects.latest("pk").pk,
    }
