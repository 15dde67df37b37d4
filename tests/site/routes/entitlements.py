from addcom.market.models import Issuance, ParameterChange
from tests.site.row import (
    ADMIN,
    AWKWARD,
    INSIDERS,
    OPERATORS,
    OWNER,
    PARTICIPANTS,
    REASON,
    SPAN,
    STAFF,
    USERS,
    Row,
)

ROWS = [
    Row("breaches", get=ADMIN),
    Row("breach", "@breach", form=ADMIN, data={"note": "Made up."}),
    Row("close_breaches", post=ADMIN),
    Row("never_filed_entries", get=ADMIN),
    Row("unclaimed", get=USERS),
    Row("missing_data", get=OPERATORS),
    Row("missing_data_file", "generation", get=OPERATORS),
    Row("missing_data_file", "snapshots", get=OPERATORS),
    Row("rules", get=USERS),
    Row("deadline", get=USERS, query="rule=discrepancy_report&start=2027-03-01"),
    Row("supersede", "discrepancy_report", form=ADMIN),
    Row("record_issuance", form=ADMIN),
    Row("second_approval", form=ADMIN),
    Row("holidays", get=USERS),
    Row("confirm_holidays", post=ADMIN),
    Row("move_holiday", form=ADMIN),
    Row("withdraw_rule_change", "@rule_change", form=ADMIN),
    Row("withdraw_issuance", "@issuance", form=ADMIN),
    Row("add_holiday", form=ADMIN),
    Row("strike_holiday", form=ADMIN),
    Row("entitlements", get=USERS),
    Row("file_entitlements", post=PARTICIPANTS),
    Row("dismiss_entitlements", post=PARTICIPANTS),
    Row("restore_entitlements", post=PARTICIPANTS),
    Row("estimate_rates", form=PARTICIPANTS),
    Row("api:list_entitlements", get=USERS),
    Row("standing_order", form=PARTICIPANTS),
    Row("end_standing_order", form=PARTICIPANTS),
    Row("stop_standing_orders", form=ADMIN),
    Row(
        "api:get_standing_order",
        get=PARTICIPANTS,
        put=PARTICIPANTS,
        delete=PARTICIPANTS,
        data={"conditions": ["AP"]},
        answers=(404,),
    ),
    Row("worth", post=PARTICIPANTS),
    Row("file_by_time", get=USERS, post=PARTICIPANTS, data={"condition": "MOT", **SPAN}),
    Row("record_paper", form=STAFF),
    Row("discrepancies", get=USERS),
    Row("report_discrepancy", form=PARTICIPANTS),
    Row("discrepancy", "@discrepancy", get=INSIDERS, post=STAFF, data={"act": "reject", **REASON}),
    Row("correct_discrepancy", "@discrepancy", form=OWNER),
]


def things(**_):
    far = {"effective_from": "2072-01-01", "authority": AWKWARD}
    return {
        "rule_change": ParameterChange.objects.create(name="decision", value="15", **far).pk,
        "issuance": Issuance.objects.create(
            reference=AWKWARD, first_day="2072-01-01", terms={"filing_SEC": "15"}
        ).pk,
    }
