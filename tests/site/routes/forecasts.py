from datetime import timedelta

from addcom.compliance.models import Report, Transition
from addcom.compliance.services import events
from tests.site.row import (
    ADMIN,
    ANYONE,
    AWKWARD,
    EVENT,
    INSIDERS,
    NOTE,
    NOW,
    OPERATORS,
    OWNER,
    PARTICIPANTS,
    REASON,
    STAFF,
    USERS,
    Row,
)
from tests.support.claims import pdf_file

ROWS = [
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
    Row("api:accuracy", "2027", get=USERS),
    Row("api:intervals", "2027", get=INSIDERS, query="unit=DEMO_WIND_1&first=2027-03-01&last=2027-03-01"),
]


def things(owner, **_):
    event = events.give_notice(owner, "DEMO_WIND_1", "d", NOW - timedelta(hours=2), NOW, NOTE)
    events.send_report(owner, event.pk, NOTE, [pdf_file(f"{AWKWARD}.pdf")])
    return {
        "event": event.pk,
        "attachment": event.attachments.get().pk,
        "transition": Transition.objects.get().pk,
        "report": Report.objects.latest("pk").pk,
    }
