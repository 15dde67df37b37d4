from django.urls import path

from addcom.claims.models import StatementDocument
from addcom.claims.views import previews, proof

OF_A_STATEMENT = {"model": StatementDocument}

urlpatterns = [
    path("month/<slug:period>/documents/", proof.drop_documents, name="month_documents"),
    path("cost-statements/<int:pk>/invoices/", proof.confirm_invoices, name="confirm_invoices"),
    path("cost-statements/<int:pk>/proof/", proof.proof_page, name="statement_proof"),
    path("cost-statements/<int:pk>/proof/tick/", proof.tick, name="statement_tick"),
    path(
        "cost-statements/documents/<int:pk>/preview/",
        previews.preview,
        OF_A_STATEMENT,
        name="statement_document_preview",
    ),
    path(
        "cost-statements/documents/<int:pk>/preview/<int:number>.jpg",
        previews.picture,
        OF_A_STATEMENT,
        name="statement_document_picture",
    ),
]
