from tests.site.row import ADMIN, INSIDERS, PARTICIPANTS, REASON, SPAN, STAFF, USERS, Row

ROWS = [
    Row("breaches", get=ADMIN),
    Row("breach", "@breach", form=ADMIN, data={"note": "Made up."}),
    Row("rules", get=USERS),
    Row("deadline", get=USERS, query="rule=discrepancy_report&start=2027-03-01"),
    Row("supersede", "discrepancy_report", form=ADMIN),
    Row("record_issuance", form=ADMIN),
    Row("second_approval", form=ADMIN),
    Row("holidays", get=USERS),
    Row("add_holiday", form=ADMIN),
    Row("strike_holiday", form=ADMIN),
    Row("entitlements", get=USERS),
    Row("file_entitlements", post=PARTICIPANTS),
    Row("worth", post=PARTICIPANTS),
    Row("file_by_time", get=USERS, post=PARTICIPANTS, data={"condition": "MOT", **SPAN}),
    Row("record_paper", form=STAFF),
    Row("discrepancies", get=USERS),
    Row("report_discrepancy", form=PARTICIPANTS),
    Row("discrepancy", "@discrepancy", get=INSIDERS, post=STAFF, data={"act": "reject", **REASON}),
]
