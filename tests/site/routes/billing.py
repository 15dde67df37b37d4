from addcom.billing.models import Payout, Recovery, Remittance, Statement
from addcom.billing.services import payments
from addcom.billing.services.backlog import Backlog
from addcom.core import clock
from tests.site.row import (
    ADMIN,
    AWKWARD,
    INSIDERS,
    MEMBER,
    NOTE,
    OPERATORS,
    OR_REDIRECT,
    PARTICIPANTS,
    REASON,
    STAFF,
    USERS,
    Row,
)

ROWS = [
    Row("billing_periods", get=OPERATORS),
    Row("billing_period", "@issued_period", get=OPERATORS),
    Row("billing_period", "@open_period", get=OPERATORS),
    Row("billing_members", "@open_period", get=OPERATORS),
    Row("billing_preview", "@open_period", get=OPERATORS),
    Row("billing_progress", "@open_period", get=OPERATORS),
    Row("billing_issue", "@open_period", post=STAFF),
    *[Row("billing_journal", "@issued_period", kind, get=OPERATORS) for kind in ("csv", "xlsx")],
    Row("operator_details", get=OPERATORS, post=ADMIN),
    Row("confirm_operator", form=OPERATORS),
    Row("revised_shares", get=OPERATORS),
    Row("share_again", "@recovery", get=OPERATORS, post=STAFF),
    Row("mail_statement", "@statement", post=STAFF),
    Row("add_certificate", "@payment", form=STAFF),
    Row("claimant_accounts", get=USERS),
    Row("claimant_account", "@claimant", get=INSIDERS),
    Row("payouts", get=OPERATORS),
    Row("prepare_payout", form=STAFF, answers=OR_REDIRECT),
    Row("payout", "@released", get=OPERATORS),
    Row("payout", "@prepared", get=OPERATORS),
    Row("decide_payout", "@prepared", post=STAFF),
    *[Row("payout_file", "@released", kind, get=OPERATORS) for kind in ("csv", "xlsx")],
    Row("reverse_repayment", "@remittance", form=STAFF),
    Row("api:add_certificate", "@payment", post=STAFF, data={"certificate": "MADE-UP"}),
    Row("api:list_accounts", get=USERS),
    Row("api:prepare_payout", get=OPERATORS, post=STAFF, data={"refunds": []}),
    Row("api:decide_payout", "@prepared", "cancel", post=STAFF),
    Row("record_repayment", "@claimant", form=STAFF),
    Row("api:get_journal", "@issued_period", get=OPERATORS),
    Row("statements", get=USERS),
    Row("statement", "@statement", get=MEMBER | OPERATORS),
    *[
        Row("statement_file", "@statement", kind, get=MEMBER | OPERATORS)
        for kind in ("pdf", "csv", "xlsx", "shares", "intervals")
    ],
    Row("record_payment", "@statement", form=STAFF),
    Row("correct_line", "@line", form=STAFF),
    Row("overdue", get=OPERATORS),
    Row("payments", get=USERS),
    Row("upload_payments", form=STAFF),
    Row("payments_template", "csv", get=STAFF),
    Row("payment", "@payment", get=MEMBER | OPERATORS),
    Row("reverse_payment", "@payment", form=STAFF, data=REASON),
    Row("remittances", get=USERS),
    Row("remittance", "@remittance", get=INSIDERS),
    *[Row("remittance_file", "@remittance", kind, get=INSIDERS) for kind in ("csv", "xlsx")],
    Row("money_ahead", get=USERS),
    Row("instalments_ahead", get=PARTICIPANTS),
    Row("api:get_timeline", "@approved", get=INSIDERS),
    Row("api:list_statements", get=USERS),
    Row("api:get_statement", "@statement", get=MEMBER | OPERATORS),
    Row("api:get_statement_file", "@statement", get=MEMBER | OPERATORS, query="format=csv"),
    Row("api:record_payment", "@statement", post=STAFF, data={"reference": "MADE-UP", "amount": "0.01"}),
    Row("api:correct_line", "@statement", "@line", post=STAFF, data={"billed_to": "DEMO_CITY", **REASON}),
    Row("api:list_payments", get=USERS),
    Row("api:get_payment", "@payment", get=MEMBER | OPERATORS),
    Row("api:reverse_payment", "@payment", post=STAFF, data=REASON),
    Row("api:list_remittances", get=USERS),
    Row("api:get_remittance", "@remittance", get=INSIDERS),
]


def things(owner, member, staff, **_):
    paid, *_ = statements = Statement.objects.visible_to(member).order_by("pk")
    payments.reverse(staff, paid.payments.get().pk, NOTE)
    [payment] = payments.record(staff, [payments.Entry(paid.number, AWKWARD, paid.amount, clock.today())])
    untouched = statements.last()
    for earlier in untouched.payments.all():
        payments.reverse(staff, earlier.pk, NOTE)
    return {
        "issued_period": paid.run_id,
        "open_period": Backlog.read().first_open,
        "statement": untouched.pk,
        "line": untouched.lines.earliest("pk").pk,
        "payment": payment.pk,
        "recovery": Recovery.objects.earliest("pk").pk,
        "released": Payout.objects.earliest("pk").pk,
        "prepared": Payout.objects.get(state="prepared").pk,
        "claimant": owner.organisation_id,
        "remittance": Remittance.objects.visible_to(owner).earliest("pk").pk,
    }
