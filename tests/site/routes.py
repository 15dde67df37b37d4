"""Every route, and who may use it. A new route needs a row here.

The owner is the generator whose objects the addresses name, the member is billed for its claims, and
the rival is another generator. An argument that starts with @ names an object of `scene.build`.
"""

from django.urls import reverse

NOBODY, OWNER, MEMBER, RIVAL, STAFF, ADMIN = (
    {"nobody"},
    {"owner"},
    {"member"},
    {"rival"},
    {"staff"},
    {"admin"},
)
PARTICIPANTS, OPERATORS = OWNER | MEMBER | RIVAL, STAFF | ADMIN
INSIDERS, USERS = OWNER | OPERATORS, PARTICIPANTS | OPERATORS
ANYONE = USERS | NOBODY


class Row:
    """`get`, `post` and `put` say who may use that method; `form` stands for the first two.

    `data` is what a changing method sends, where the role is only checked once the form is valid.
    `answers` lists the statuses of an allowed GET.
    """

    def __init__(self, route, *arguments, form=None, query="", data=None, answers=(200,), **methods):
        self.route, self.arguments, self.query = route, arguments, query
        self.data, self.answers = data or {}, answers
        self.allowed = {"get": form, "post": form} if form else methods
        self.is_api = route.startswith("api:")

    def __str__(self):
        return "-".join([self.route, *map(str, self.arguments)]).replace("@", "")

    def url(self, things):
        arguments = [things[part[1:]] if part.startswith("@") else part for part in self.arguments]
        return reverse(self.route, args=arguments) + (self.query and f"?{self.query}")


REASON = {"reason": "A made-up reason."}
COSTS = {"fuel": "1.00", "vom": "1.00", "startup": "0.00", "shutdown": "0.00"}
SPAN = {"unit": "DEMO_DIESEL_1", "first": "2027-03-20 01:00", "last": "2027-03-20 02:00"}
EVENT = {"text": "x", "note": "x", "reject": "", "reason": "d", "start": SPAN["first"], "end": SPAN["last"]}
OR_REDIRECT = (200, 302)

ACCOUNTS = [
    Row("home", get=USERS, answers=[302]),
    Row("search", get=USERS, query="q=DEMO"),
    Row("welcome", get=ADMIN),
    Row("account_login", form=ANYONE, answers=OR_REDIRECT),
    Row("account_logout", form=ANYONE, answers=OR_REDIRECT),
    Row("account_reset_password", form=ANYONE),
    Row("account_reset_password_done", get=ANYONE),
    Row("account_reset_password_from_key", "1", "used-up", form=ANYONE),
    Row("account_change_password", form=USERS),
    Row("account_reauthenticate", form=USERS),
    Row("mfa_index", get=USERS),
    Row("mfa_authenticate", form=ANYONE, answers=[302]),
    Row("mfa_reauthenticate", form=USERS, answers=OR_REDIRECT),
    Row("mfa_activate_totp", form=USERS, answers=OR_REDIRECT),
    Row("mfa_deactivate_totp", form=OWNER),  # The owner alone has a second factor.
    Row("mfa_view_recovery_codes", get=OWNER),
    Row("mfa_download_recovery_codes", get=OWNER),
    Row("mfa_generate_recovery_codes", form=USERS),
    Row("tokens", form=USERS, data={"name": "new"}),
    Row("revoke_token", "@token", post=OWNER | ADMIN),
    Row("calendar", form=USERS),
    Row("calendar_feed", "@feed", get=ANYONE),
    Row("notices", get=USERS),
    Row("notice", "@notice", get=OWNER, answers=[302]),
    Row("read_notices", post=USERS),
    Row("users", get=ADMIN),
    Row("invite", form=ADMIN, data={"name": "ana", "role": "admin"}),
    Row("user", "@owner", form=ADMIN, data={"role": "admin"}),
    Row("user_action", "@owner", "deactivate", form=ADMIN),
    Row("user_action", "@owner", "reset-second-factor", form=ADMIN),
    Row("password_link", "@owner", post=ADMIN),
    Row("second_factor_rule", form=ADMIN),
    Row("audit_trail", get=ADMIN),
]

OVERSIGHT = [
    Row("healthz", get=ANYONE),
    Row("status", get=ADMIN),
    Row("jobs", get=ADMIN),
    Row("retry_jobs", post=ADMIN),
    Row("retry_job", "@job", post=ADMIN),
    Row("breaches", get=ADMIN),
    Row("breach", "@breach", form=ADMIN, data={"note": "Made up."}),
    Row("at_risk", get=ADMIN),
    Row("decision_times", get=ADMIN),
]

MARKET = [
    Row("units", get=USERS),
    Row("upload", form=OPERATORS),
    Row("upload_review", "@upload", get=OPERATORS),
    Row("upload_decide", "@upload", post=OPERATORS),
    Row("layout_template", "units", "csv", get=OPERATORS),
    Row("imports", get=OPERATORS),
    Row("import", "@import", get=OPERATORS),
    Row("import_withdraw", "@import", form=OPERATORS),
    Row("coverage", get=OPERATORS),
    Row("events", get=OPERATORS),
    Row("record_event", form=STAFF),
    Row("rules", get=USERS),
    Row("deadline", get=USERS, query="rule=discrepancy_report&start=2027-03-01"),
    Row("supersede", "discrepancy_report", form=ADMIN),
    Row("record_issuance", form=ADMIN),
    Row("second_approval", form=ADMIN),
    Row("holidays", get=USERS),
    Row("add_holiday", form=ADMIN),
    Row("strike_holiday", form=ADMIN),
]

CLAIMS = [
    Row("entitlements", get=USERS),
    Row("file_entitlements", post=PARTICIPANTS),
    Row("worth", post=PARTICIPANTS),
    Row("file_by_time", get=USERS, post=PARTICIPANTS, data={"condition": "MOT", **SPAN}),
    Row("queue", get=OPERATORS),
    Row("claims", get=USERS),
    Row("record_paper", form=STAFF),
    Row("spread_costs", form=PARTICIPANTS),
    *[Row("claim", claim, get=INSIDERS) for claim in ("@filed", "@in_review", "@approved", "@ruled")],
    Row("claim_progress", "@filed", get=INSIDERS),
    Row("claim_instructions", "@filed", get=INSIDERS),
    Row("claim_workbook", "@approved", get=INSIDERS),
    Row("claim_dossier", "@in_review", get=INSIDERS),
    Row("ruling_copy", "@ruled", get=INSIDERS),
    Row("claim_action", "@filed", "submit", form=OWNER),
    Row("claim_action", "@filed", "withdraw", form=OWNER, data=REASON),
    Row("claim_action", "@disapproved", "dispute", form=OWNER, data=REASON),
    Row("claim_action", "@in_review", "approve", form=STAFF),
    Row("claim_action", "@in_review", "return", form=STAFF, data=REASON),
    Row("claim_action", "@in_review", "disapprove", form=STAFF, data=REASON),
    Row("claim_action", "@lapsed", "reinstate", form=ADMIN, data=REASON),
    Row("claim_costs", "@filed", form=OWNER, data=COSTS),
    Row("claim_upload", "@filed", form=OWNER),
    Row("claim_reuse", "@filed", form=OWNER),
    Row("claim_lower", "@in_review", form=STAFF),
    Row("claim_strike", "@in_review", form=STAFF),
    Row("claim_ruling", "@in_review", form=STAFF),
    Row("claim_assign", "@in_review", form=OPERATORS),
    Row("claim_write", "@in_review", form=INSIDERS, data={"text": "Made up."}),
    Row("document", "@document", get=INSIDERS),
    Row("replace_document", "@document", form=OWNER),
    Row("paper", "@paper", get=INSIDERS),
    Row("discrepancies", get=USERS),
    Row("report_discrepancy", form=PARTICIPANTS),
    Row("discrepancy", "@discrepancy", get=INSIDERS, post=STAFF, data={"act": "reject", **REASON}),
]

BILLING = [
    Row("billing_periods", get=OPERATORS),
    Row("billing_period", "@issued_period", get=OPERATORS),
    Row("billing_period", "@open_period", get=OPERATORS),
    Row("billing_members", "@open_period", get=OPERATORS),
    Row("billing_preview", "@open_period", get=OPERATORS),
    Row("billing_progress", "@open_period", get=OPERATORS),
    Row("billing_issue", "@open_period", post=STAFF),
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
]

FORECASTS = [
    Row("accuracy", get=USERS),
    Row("accuracy_progress", "2027", get=USERS),
    Row("accuracy_exclusions", "2027", get=OPERATORS),
    Row("accuracy_unit", "2027", "DEMO_WIND_1", get=INSIDERS),
    Row(
        "accuracy_unit_intervals",
        "2027",
        "DEMO_WIND_1",
        get=INSIDERS,
        query="first=2027-03-01&last=2027-03-01",
    ),
    Row("accuracy_unit_exclusions", "2027", "DEMO_WIND_1", get=INSIDERS),
    Row("accuracy_unit_gaps", "2027", "DEMO_WIND_1", get=INSIDERS),
    Row("significant_events", get=USERS),
    Row("give_notice", form=PARTICIPANTS),
    Row("significant_event", "@event", get=INSIDERS, post=OWNER | STAFF, data=EVENT),
    Row("withdraw_significant_event", "@event", form=OWNER, data=REASON),
    Row("significant_event_file", "@event", "@attachment", get=INSIDERS),
    Row("accuracy_reports", get=OPERATORS),
    Row("mark_final_statement", form=STAFF),
    Row("prepare_monthly_report", form=STAFF),
    Row("prepare_annual_report", form=STAFF),
    Row("prepare_transition_report", "@transition", form=STAFF),
    Row("accuracy_report", "@report", get=OPERATORS, post=STAFF),
    Row("accuracy_report_file", "@report", "xlsx", get=OPERATORS),
    Row("accuracy_standards", get=OPERATORS),
    Row("transitions", get=OPERATORS),
    Row("add_transition", form=ADMIN),
    Row("cancel_transition", "@transition", form=ADMIN, data=REASON),
    Row("published_reports", get=ANYONE),
    Row("published_report", "2026", "1", get=ANYONE),
    Row("published_report_file", "2026", "1", "xlsx", get=ANYONE),
]

API = [
    Row("api:api-root", get=set()),
    Row("api:openapi-json", get=ANYONE),
    Row("api:file_claims", get=USERS, post=PARTICIPANTS, data={"condition": "MOT", "spans": [SPAN]}),
    Row("api:get_claim", "@in_review", get=INSIDERS),
    Row("api:add_document", "@filed", post=OWNER, data={"kind": "invoices", "file": "@"}),
    Row("api:get_document", "@filed", "@document", get=INSIDERS),
    Row("api:put_costs", "@filed", put=OWNER, data=COSTS),
    Row("api:act", "@filed", "submit", post=OWNER),
    Row("api:act", "@filed", "withdraw", post=OWNER, data=REASON),
    Row("api:act", "@disapproved", "dispute", post=OWNER, data=REASON),
    Row("api:act", "@in_review", "approve", post=STAFF),
    Row("api:act", "@in_review", "return", post=STAFF, data=REASON),
    Row("api:act", "@in_review", "disapprove", post=STAFF, data=REASON),
    Row("api:act", "@lapsed", "reinstate", post=ADMIN, data=REASON),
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
    Row("api:accuracy", "2027", get=USERS),
    Row("api:intervals", "2027", get=INSIDERS, query="unit=DEMO_WIND_1&first=2027-03-01&last=2027-03-01"),
]

ROWS = [*ACCOUNTS, *OVERSIGHT, *MARKET, *CLAIMS, *BILLING, *FORECASTS, *API]
