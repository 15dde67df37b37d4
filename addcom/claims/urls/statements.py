from django.urls import path

from addcom.claims.views import statements

urlpatterns = [
    path("cost-statements/<int:pk>/", statements.statement_page, name="cost_statement"),
    path("cost-statements/<int:pk>/report.pdf", statements.report, name="statement_report"),
    path("cost-statements/<int:pk>/documents/", statements.upload, name="statement_upload"),
    path("cost-statements/<int:pk>/lower/", statements.lower, name="statement_lower"),
    path("cost-statements/cuts/<int:pk>/lift/", statements.lift_cut, name="statement_lift_cut"),
    path("cost-statements/documents/<int:pk>/", statements.document, name="statement_document"),
    path(
        "cost-statements/documents/<int:pk>/remove/",
        statements.remove_document,
        name="statement_remove_document",
    ),
]
