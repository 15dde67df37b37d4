from tests.site.row import STAFF, Row

ROWS = [
    Row("api:tick_statement_line", "@cost_statement", post=STAFF, delete=STAFF, data={"line": "vom_rate"}),
]
