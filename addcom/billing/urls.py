from django.urls import path

from addcom.billing.views import outlook, payments, payouts, periods, statements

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
    path("billing/operator/", periods.operator, name="operator_details"),
    path("billing/operator/change/", periods.confirm_operator, name="confirm_operator"),
    path("billing/revised/", periods.revised, name="revised_shares"),
    path("billing/revised/<int:pk>/", periods.share_again, name="share_again"),
    path("billing/statements/", statements.statements, name="statements"),
    path("billing/statements/<int:pk>/", statements.statement, name="statement"),
    path("billing/statements/<int:pk>.<slug:kind>", statements.download, name="statement_file"),
    path("billing/statements/<int:pk>/pay/", payments.record, name="record_payment"),
    path("billing/statements/lines/<int:pk>/correct/", statements.correct, name="correct_line"),
    path("billing/statements/<int:pk>/mail/", statements.mail_again, name="mail_statement"),
    path("billing/overdue/", statements.overdue, name="overdue"),
    path("billing/payments/", payments.listing, name="payments"),
    path("billing/payments/upload/", payments.upload, name="upload_payments"),
    path("billing/payments/template.<slug:kind>", payments.template, name="payments_template"),
    path("billing/payments/<int:pk>/", payments.payment, name="payment"),
    path("billing/payments/<int:pk>/reverse/", payments.reverse_payment, name="reverse_payment"),
    path("billing/payments/<int:pk>/certificate/", payments.certificate, name="add_certificate"),
    path("billing/accounts/", payouts.accounts, name="claimant_accounts"),
    path("billing/accounts/<int:pk>/", payouts.account, name="claimant_account"),
    path("billing/accounts/<int:pk>/repay/", payouts.repay, name="record_repayment"),
    path("billing/payouts/", payouts.listing, name="payouts"),
    path("billing/payouts/new/", payouts.prepare, name="prepare_payout"),
    path("billing/payouts/<int:pk>/", payouts.payout, name="payout"),
    path("billing/payouts/<int:pk>/decide/", payouts.decide, name="decide_payout"),
    path("billing/payouts/<int:pk>/bank.<slug:kind>", payouts.bank_list, name="payout_file"),
    path("billing/remittances/<int:pk>/reverse/", payouts.reverse_repayment, name="reverse_repayment"),
    path("billing/remittances/", payouts.remittances, name="remittances"),
    path("billing/remittances/<int:pk>/", payouts.remittance, name="remittance"),
    path("billing/remittances/<int:pk>.<slug:kind>", payouts.download_remittance, name="remittance_file"),
    path("billing/ahead/", outlook.money, name="money_ahead"),
    path("billing/instalments/", outlook.instalments, name="instalments_ahead"),
]
