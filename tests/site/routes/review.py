from tests.site.row import ADMIN, INSIDERS, OPERATORS, USERS, Row

ROWS = [
    Row("at_risk", get=ADMIN),
    Row("decision_times", get=ADMIN),
    Row("queue", get=OPERATORS),
    Row("claims", get=USERS),
    *[Row("claim", claim, get=INSIDERS) for claim in ("@filed", "@in_review", "@approved", "@ruled")],
    Row("claim_progress", "@filed", get=INSIDERS),
    Row("claim_instructions", "@filed", get=INSIDERS),
    Row("claim_workbook", "@approved", get=INSIDERS),
    Row("claim_dossier", "@in_review", get=INSIDERS),
    Row("ruling_copy", "@ruled", get=INSIDERS),
    Row("document", "@document", get=INSIDERS),
    Row("paper", "@paper", get=INSIDERS),
]
