from addcom.market import ingest, units
from addcom.market.models import Advisory, AdvisoryEvent
from tests.site.row import AWKWARD, OPERATORS, OR_REDIRECT, PARTICIPANTS, STAFF, USERS, Row

ROWS = [
    Row("units", get=USERS),
    Row("unit_edit", form=OPERATORS, query="unit=DEMO_GAS_1", answers=OR_REDIRECT),
    Row("unit_propose", form=PARTICIPANTS),
    Row("unit_proposals", form=OPERATORS),
    Row("events", get=OPERATORS),
    Row("record_event", form=STAFF),
    Row("advisories", get=OPERATORS),
    Row("advisory_confirm", "@announced", post=STAFF),
    Row("advisory_correct", "@announced", form=STAFF),
    Row("advisory_dismiss", "@announced", form=STAFF),
    Row("advisory_restore", "@announced", post=STAFF),
    Row("advisory_read", "@unread", post=STAFF),
]


def things(staff, owner, **_):
    start = f"Market Intervention for Mindanao for interval 1850H. {AWKWARD}"
    rows = [
        ["2027-03-10 18:54", "M185400", start],
        ["2027-03-10 19:54", "M195400", f"Intervention {AWKWARD}"],
    ]
    ingest.load_rows("advisories.csv", ["RUN_TIME", "ADV_ID", "ADV_TEXT_MESSAGE"], rows, by=staff)
    units.propose(["DEMO_BARGE_1"], "lng", None, AWKWARD, owner)
    return {
        "announced": AdvisoryEvent.objects.get(region="MINDANAO").pk,
        "unread": Advisory.objects.get(number="M195400").pk,
    }
