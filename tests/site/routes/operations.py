from tests.site.row import ADMIN, ANYONE, Row

ROWS = [
    Row("healthz", get=ANYONE),
    Row("status", get=ADMIN),
    Row("metrics", get=ANYONE, answers=(401,)),  # It takes a token, and no session.
    Row("outages", get=ADMIN),
    Row("report_outage", form=ADMIN),
    Row("jobs", get=ADMIN),
    Row("retry_jobs", post=ADMIN),
    Row("retry_job", "@job", post=ADMIN),
    Row("api:api-root", get=set()),
    Row("api:openapi-json", get=ANYONE),
]
