from addcom.claims.models import StatementDocument
from tests.site.row import INSIDERS, OWNER, PARTICIPANTS, STAFF, Row

ROWS = [
    Row("month_documents", "@period", form=PARTICIPANTS),
    Row("confirm_invoices", "@cost_statement", form=OWNER),
    Row("statement_proof", "@cost_statement", get=INSIDERS),
    Row("statement_tick", "@cost_statement", post=STAFF, data={"line": "vom_rate"}),
    Row("statement_document_preview", "@read_document", get=INSIDERS),
    Row("statement_document_picture", "@read_document", "1", get=INSIDERS),
]


def things(owner, **_):
    invoices = StatementDocument.objects.visible_to(owner).filter(kind="invoices", name__startswith="made-up")
    return {"read_document": invoices.first().pk}
