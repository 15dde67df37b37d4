"""`kill -9` at the worst moment: after a job has written rows, and before it commits them."""

import csv
import io

from tests.support.live_market import INPUTS, LiveMarket
from tests.support.paths import EXAMPLES
from tests.support.processes import eventually

UPLOAD = """
from pathlib import Path
from django.core.files.uploadedfile import SimpleUploadedFile
from addcom.accounts.models import User
from addcom.core import jobs
from addcom.market import uploads
staff = User.objects.get(username="staff")
sent = [SimpleUploadedFile(path.name, path.read_bytes()) for path in Path({folder!r}).iterdir()]
with jobs.inline():
    upload = uploads.receive(sent, None, staff)
uploads.confirm(upload, staff)
"""
BILL = """
from addcom.accounts.models import User
from addcom.billing.services import issuing
issuing.request(User.objects.get(username="staff"), "2026-07")
"""
ONE_CENTAVO_MORE = """
from django.db import connection
first = "id = (SELECT min(id) FROM billing_line)"
connection.cursor().execute(f"UPDATE billing_line SET amount = amount + 1 WHERE {first}")
"""


def rows(text, *columns):
    return sorted([row[name] for name in columns] for row in csv.DictReader(io.StringIO(text)))


def assert_all_loaded_once(site):
    assert site.count("market_import") == len(list(INPUTS.iterdir()))
    columns = ("unit", "interval_end", "condition")
    expected = (EXAMPLES / "market" / "expected" / "entitlements.csv").read_text()
    assert rows(site.run("entitlements"), *columns) == rows(expected, *columns)
    site.run("verify")


def test_during_the_ingest_command(site):
    site.kill_after('INSERT INTO "market_import"', "ingest", INPUTS)
    assert (site.count("market_import"), site.count("core_storedfile")) == (0, 0)
    site.run("ingest", INPUTS)
    assert_all_loaded_once(site)


def test_during_an_uploads_import(site):
    LiveMarket(site)
    site.python(UPLOAD.format(folder=str(INPUTS)))
    site.kill_after('INSERT INTO "market_import"', "serve", "--port", 0)
    assert site.count("market_import") == 0
    assert site.count("core_job WHERE kind = 'market.load_upload' AND state = 'running'") == 1
    site.serve()
    eventually(lambda: site.count("market_upload WHERE state = 'done'"))
    assert_all_loaded_once(site)


def test_during_a_calculation(live_market, site):
    site.serve_web()
    claim = live_market.file()
    site.kill_after('INSERT INTO "claims_calculation"', "worker")
    assert site.count("claims_calculation") == 0 and live_market.read(claim)["quantity_mwh"] is None
    assert site.count("core_job WHERE kind = 'calculate' AND state = 'running'") == 1
    site.serve()
    live_market.calculated(claim)
    assert site.count("claims_calculation") == 1
    site.run("verify")


def test_during_a_billing_run(live_market, site):
    web = site.serve_web()
    live_market.approve(live_market.submit(live_market.file()))
    site.kill(web)
    site.travel("2026-08-01 09:00")
    tables = ["billing_run", "billing_recovery", "billing_statement", "billing_line"]
    site.kill_after('INSERT INTO "billing_statement"', "bill", "2026-07")
    assert [site.count(table) for table in tables] == [0] * 4
    site.python(BILL)
    site.kill_after('INSERT INTO "billing_statement"', "serve", "--port", 0)
    assert [site.count(table) for table in tables] == [0] * 4
    assert site.query("SELECT state FROM claims_claim") == [("approved",)]

    site.serve()
    eventually(lambda: site.count("core_job WHERE kind = 'bill' AND state = 'done'"))
    assert site.count("billing_run") == site.count("billing_recovery") == 1
    assert len(rows(site.run("bill", "2026-07"), "customer")) == site.count("billing_line") > 0
    assert site.query("SELECT state FROM claims_claim") == [("billing",)]
    site.run("verify")
    site.python(ONE_CENTAVO_MORE)
    assert "its lines do not add up" in site.attempt("verify").stderr
