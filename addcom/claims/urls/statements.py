from django.urls import path

from addcom.claims.views import findings, month, statement_editor, statements

urlpatterns = [
    path("claims/<int:pk>/findings/accept/", findings.answer, name="accept_findings"),
    path("claims/<int:pk>/findings/reopen/", findings.answer, {"reopening": True}, name="reopen_findings"),
    path("benchmarks/", findings.benchmark_list, name="benchmarks"),
    path("benchmarks/unit/", findings.benchmark, name="benchmark"),
    path("benchmarks/<int:pk>/answer/", findings.answer_benchmark, name="answer_benchmark"),
    path("month/", month.this_month, name="month"),
    path("month/<slug:period>/", month.month_page, name="month_of"),
    path("month/<slug:period>/submit/", month.submit_ready, name="month_submit"),
    path("cost-statements/new/", statement_editor.new_statement, name="new_cost_statement"),
    path("cost-statements/<int:pk>/edit/", statement_editor.edit_statement, name="edit_cost_statement"),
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
