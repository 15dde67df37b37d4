from addcom.billing.models import Remittance, Statement
from addcom.billing.services.collection import payments
from addcom.billing.services.periods.backlog import Backlog
from addcom.core import clock
from tests.site.row import (
    ADMIN,
    AWKWARD,
    INSIDERS,
    MEMBER,
    NOTE,
    OPERATORS,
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
    Row("record_repayment", "@claimant", form=STAFF),
    Row("api:get_journal", "@issued_period", get=OPERATORS),
    Row("statements", get=USERS),
    Row("statement", "@statement", get=MEMBER | OPERATORS),
    *[Row("statement_file", "@statement", kind, get=MEMBER | OPERATORS) for kind in ("pdf", "csv", "xlsx")],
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
        "claimant": owner.organisation_id,
        "remittance": Remittance.objects.visible_to(owner).earliest("pk").pk,
    }
