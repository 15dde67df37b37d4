from fractions import Fraction

from addcom.claims.rules.benchmark import Burn, Standard
from addcom.claims.services.findings import benchmarks
from tests.site.row import AWKWARD, NOTE, OPERATORS, STAFF, Row

ROWS = [
    Row("accept_findings", "@in_review", form=STAFF),
    Row("reopen_findings", "@in_review", form=STAFF),
    Row("benchmarks", get=OPERATORS),
    Row("benchmark", get=OPERATORS, query="unit=DEMO_DIESEL_1"),
    Row("answer_benchmark", "@benchmark", post=STAFF),
    Row("api:tick_statement_line", "@cost_statement", post=STAFF, delete=STAFF, data={"line": "vom_rate"}),
]


def things(staff, **_):
    standard = Standard([Burn(AWKWARD, "L", Fraction(230))], Fraction(600), {})
    return {"benchmark": benchmarks.propose(staff, "DEMO_DIESEL_1", standard, NOTE).pk}
