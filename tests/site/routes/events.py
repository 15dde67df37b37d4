from tests.site.row import OPERATORS, STAFF, USERS, Row

ROWS = [
    Row("units", get=USERS),
    Row("events", get=OPERATORS),
    Row("record_event", form=STAFF),
]
