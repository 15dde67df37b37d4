"""`kill -9` at the worst moment: after an act has written rows, and before it commits them."""

import csv
import io

import pytest

from tests.support.live_market import CASE, INPUTS, LiveMarket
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


def test_during_an_import_by_the_command_and_by_a_worker(site):
    site.kill_after('INSERT INTO "market_import"', "ingest", INPUTS)
    assert (site.count("market_import"), site.count("core_storedfile")) == (0, 0)
    LiveMarket(site)
    site.python(UPLOAD.format(folder=str(INPUTS)))
    site.kill_after('INSERT INTO "market_import"', "worker")
    assert site.count("market_import") == 0
    assert site.count("core_job WHERE kind = 'market.load_upload' AND state = 'running'") == 1
    site.serve()
    eventually(lambda: site.count("market_upload WHERE state = 'done'"))
    assert_all_loaded_once(site)


@pytest.mark.thorough
def test_during_a_filing_a_calculation_an_approval_a_billing_run_and_a_payments_file(live_market, site):
    market = live_market
    site.kill_web_after('INSERT INTO "claims_span"', market.file)
    assert site.count("claims_claim") == site.count("claims_span") == 0
    web = site.serve_web()
    claim = market.file()

    site.kill_after('INSERT INTO "claims_calculation"', "worker")
    assert site.count("claims_calculation") == 0 and market.read(claim)["quantity_mwh"] is None
    assert site.count("core_job WHERE kind = 'calculate' AND state = 'running'") == 1
    background = [site.start("worker"), site.start("beat")]
    market.calculated(claim)
    assert site.count("claims_calculation") == 1

    assert market.act(market.staff, market.submit(claim), "approve").ok
    for process in [web, *background]:
        site.kill(process)
    site.kill_web_after('INSERT INTO "claims_award"', lambda: market.act(market.second, claim, "approve"))
    assert site.query("SELECT state FROM claims_claim") == [("under_review",)]
    assert site.count("claims_award") == 0
    web = site.serve_web()
    assert market.act(market.second, claim, "approve").json()["amount"] == CASE["expected"]["amount"]
    site.kill(web)

    market.prepare_to_bill()
    site.kill_after('INSERT INTO "billing_statement"', "bill", "2026-07")
    assert [site.count(f"billing_{table}") for table in ("run", "recovery", "statement", "line")] == [0] * 4
    assert site.query("SELECT state FROM claims_claim") == [("approved",)]
    assert len(rows(site.run("bill", "2026-07"), "customer")) == site.count("billing_line") > 0

    payments = market.write_payments()
    site.kill_after('INSERT INTO "billing_payment"', "payments", payments)
    assert site.count("billing_payment") == 0
    site.run("payments", payments)
    assert site.count("billing_payment") == site.count("billing_statement")

    site.run("verify")
    site.python(ONE_CENTAVO_MORE)
    assert "do not add up" in site.attempt("verify").stderr
