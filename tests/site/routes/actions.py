from addcom.claims.models import Claim, ClaimNotice, Discrepancy, State
from addcom.claims.services.entitlements import discrepancies
from addcom.claims.services.filing import documents
from addcom.claims.services.filing.hierarchy import ClaimedRun
from addcom.claims.services.workflow import casework, disputes
from addcom.core import clock
from addcom.market.rules.intervals import first_slot
from tests.site.row import (
    ADMIN,
    AWKWARD,
    COSTS,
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

ROWS = [
    Row("spread_costs", form=PARTICIPANTS),
    Row("claim_action", "@filed", "submit", form=OWNER),
    Row("claim_action", "@filed", "withdraw", form=OWNER, data=REASON),
    Row("claim_action", "@disapproved", "dispute", form=OWNER, data=REASON),
    Row("claim_action", "@in_review", "approve", form=STAFF),
    Row("claim_action", "@in_review", "return", form=STAFF, data=REASON),
    Row("claim_action", "@in_review", "disapprove", form=STAFF, data=REASON),
    Row("claim_action", "@lapsed", "reinstate", form=ADMIN, data=REASON),
    Row("claim_costs", "@filed", form=OWNER, data=COSTS),
    Row("claim_upload", "@filed", form=OWNER),
    Row("claim_reuse", "@filed", form=OWNER),
    Row("claim_lower", "@in_review", form=STAFF),
    Row("claim_strike", "@in_review", form=STAFF),
    Row("claim_ruling", "@in_review", form=STAFF),
    Row("claim_assign", "@in_review", form=OPERATORS),
    Row("claim_write", "@in_review", form=INSIDERS, data={"text": "Made up."}),
    Row("replace_document", "@document", form=OWNER),
    Row("api:file_claims", get=USERS, post=PARTICIPANTS, data={"condition": "MOT", "spans": [SPAN]}),
    Row("api:get_claim", "@in_review", get=INSIDERS),
    Row("api:add_document", "@filed", post=OWNER, data={"kind": "invoices", "file": "@"}),
    Row("api:get_document", "@filed", "@document", get=INSIDERS),
    Row("api:put_costs", "@filed", put=OWNER, data=COSTS),
    Row("api:act", "@filed", "submit", post=OWNER),
    Row("api:act", "@filed", "withdraw", post=OWNER, data=REASON),
    Row("api:act", "@disapproved", "dispute", post=OWNER, data=REASON),
    Row("api:act", "@in_review", "approve", post=STAFF),
    Row("api:act", "@in_review", "return", post=STAFF, data=REASON),
    Row("api:act", "@in_review", "disapprove", post=STAFF, data=REASON),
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
    return {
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
