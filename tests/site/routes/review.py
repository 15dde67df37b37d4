from addcom.claims.models import Document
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
    Row("claim_doubts", "@in_review", get=INSIDERS),
    Row("claim_left_out", "@in_review", get=INSIDERS),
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
    return {"invoice": Document.objects.visible_to(owner).filter(kind="invoices").first().pk}
