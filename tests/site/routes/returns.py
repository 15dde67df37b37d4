from addcom.returns import issuing
from addcom.returns.models import MonthlyReturn
from tests.site.row import NOTE, OPERATORS, STAFF, Row

ROWS = [
    Row("monthly_returns", get=OPERATORS),
    Row("monthly_return", "@return", get=OPERATORS, post=STAFF),
    Row("monthly_return_file", "@return", "xlsx", get=OPERATORS),
]


def things(staff, **_):
    issuing.issue(staff, issuing.next_period(), NOTE)
    return {"return": MonthlyReturn.objects.last().period}
