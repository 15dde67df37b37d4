from addcom.claims.models import Claim
from addcom.claims.services.filing import documents
from addcom.core import jobs
from addcom.demo.documents import made_up_pdf
from tests.site.row import ADMIN, INSIDERS, OPERATORS, STAFF, USERS, Row

ROWS = [
    Row("at_risk", get=ADMIN),
    Row("decision_times", get=ADMIN),
    Row("queue", get=OPERATORS),
    Row("queue_findings", query="claim=1&claim=2&claim=3", get=OPERATORS),
    Row("approve_together", form=STAFF),
    Row("claims", get=USERS),
    *[Row("claim", claim, get=INSIDERS) for claim in ("@filed", "@in_review", "@approved", "@ruled")],
    Row("claim_progress", "@filed", get=INSIDERS),
    Row("claim_retry", "@in_review", post=OPERATORS),
    Row("claim_charts", "@in_review", query="unit=DEMO_DIESEL_1", get=INSIDERS),
    Row("claim_intervals", "@in_review", get=INSIDERS),
    Row("changed_by_data", get=OPERATORS),
    Row("claim_instructions", "@filed", get=INSIDERS),
    Row("claim_workbook", "@approved", get=INSIDERS),
    Row("claim_dossier", "@in_review", get=INSIDERS),
    Row("ruling_copy", "@ruled", get=INSIDERS),
    Row("document", "@document", get=INSIDERS),
    Row("document_preview", "@document", get=INSIDERS),
    Row("document_picture", "@invoice", "1", get=INSIDERS),
    Row("paper", "@paper", get=INSIDERS),
]


def things(owner, **_):
    filed = Claim.objects.visible_to(owner).filter(state="filed").first()
    with jobs.inline():
        [added] = documents.upload(
            owner, filed.pk, "invoices", [made_up_pdf("invoice", "Invoice", ["Made up"])]
        )
    return {"invoice": added.pk}
