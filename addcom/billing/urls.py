from django.urls import path

from addcom.billing.views import operator_details, outlook, payments, periods, statements

urlpatterns = [
    path("billing/periods/", periods.periods, name="billing_periods"),
    path("billing/periods/<slug:period>/", periods.period, name="billing_period"),
    path(
        "billing/periods/<slug:period>/members/", periods.period, {"by_member": True}, name="billing_members"
    ),
    path("billing/periods/<slug:period>/preview.csv", periods.preview_lines, name="billing_preview"),
    path("billing/periods/<slug:period>/issue/", periods.issue, name="billing_issue"),
    path("billing/periods/<slug:period>/progress/", periods.progress, name="billing_progress"),
    path(
        "billing/periods/<slug:period>/journal.<slug:kind>", periods.download_journal, name="billing_journal"
    ),
    path("billing/operator/", operator_details.details, name="operator_details"),
    path("billing/remittances/owed/<int:pk>/repay/", payments.repay, name="record_repayment"),
    path("billing/statements/", statements.statements, name="statements"),
    path("billing/statements/<int:pk>/", statements.statement, name="statement"),
    path("billing/statements/<int:pk>.<slug:kind>", statements.download, name="statement_file"),
    path("billing/statements/<int:pk>/pay/", payments.record, name="record_payment"),
    path("billing/statements/lines/<int:pk>/correct/", statements.correct, name="correct_line"),
    path("billing/overdue/", statements.overdue, name="overdue"),
    path("billing/payments/", payments.listing, name="payments"),
    path("billing/payments/upload/", payments.upload, name="upload_payments"),
    path("billing/payments/template.<slug:kind>", payments.template, name="payments_template"),
    path("billing/payments/<int:pk>/", payments.payment, name="payment"),
    path("billing/payments/<int:pk>/reverse/", payments.reverse_payment, name="reverse_payment"),
    path("billing/remittances/", payments.remittances, name="remittances"),
    path("billing/remittances/<int:pk>/", payments.remittance, name="remittance"),
    path("billing/remittances/<int:pk>.<slug:kind>", payments.download_remittance, name="remittance_file"),
    path("billing/ahead/", outlook.money, name="money_ahead"),
    path("billing/instalments/", outlook.instalments, name="instalments_ahead"),
]
