"""Each release's home and backup, opened by commands, pages and the API alone.

With TEST_DATABASE_URL a backup goes into PostgreSQL, in the release's schema first and then migrated.
"""

import csv
import hashlib
import html
import json
import re
import sqlite3
import tarfile
from contextlib import closing, contextmanager

import pytest
import requests

from tests.accounts.helpers import KEY, code_now
from tests.release.releases import ENDORSED, FIRST, HALF_FILED, HALF_IN_REVIEW, HERE, PASSPHRASE, SECOND
from tests.support.people import PASSWORD
from tests.support.processes import PATIENCE, Site

pytestmark = pytest.mark.slow
RECORDS = [  # What no upgrade may change.
    "SELECT id, at, actor, subject, text, reason, hash FROM accounts_auditentry",
    "SELECT id, user_id, title, body FROM accounts_notice",
    "SELECT id, claim_id, title, issued_at, content FROM claims_paper",
    "SELECT id, claim_id, amount, approved_at FROM claims_award",
    "SELECT id, number, member_id, due, amount FROM billing_statement",
    "SELECT id, statement_id, customer, instalment, amount FROM billing_line",
    "SELECT id, statement_id, reference, amount, reversed_at FROM billing_payment",
    "SELECT id, number, participant_id, amount FROM billing_remittance",
    "SELECT id, summary, due FROM breaches_breach",
    "SELECT id, path, sha256 FROM core_storedfile",
]


def records(home):
    with closing(sqlite3.connect(home / "addcom.sqlite3")) as database:
        return {query: set(database.execute(query)) for query in RECORDS}


@contextmanager
def opened(folder, release, source="home"):
    """Upgraded on 29 June, with its waiting work done, and served."""
    with closing(Site(folder)) as site:
        site.release = release
        site.travel("2026-06-29 09:00")
        if source == "home":
            site.use_sqlite()
            with tarfile.open(release.home) as archive:
                archive.extractall(site.home, filter="data")
            site.released = records(site.home)
        else:
            site.env["ADDCOM_BACKUP_PASSPHRASE"] = PASSPHRASE
            site.run("restore", HERE / release.backup)
        site.run("sweep")
        site.serve_web()
        yield site


@pytest.fixture(scope="module", params=[FIRST, SECOND], ids=str)
def upgraded(request, tmp_path_factory):
    """No test changes it."""
    with opened(tmp_path_factory.mktemp("upgraded"), request.param) as site:
        yield site


def call(site, user, method, path, token=None, **body):
    headers = {"Authorization": f"Bearer {token or f'made-up-token-of-{user}'}"}
    url = f"{site.url}/api/v1/{path}"
    response = requests.request(method, url, headers=headers, json=body or None, timeout=PATIENCE)
    assert response.ok, response.text
    return response.json()


def claim(site, pk):
    return call(site, "staff", "GET", f"claims/{pk}")


def send_form(browser, url, **fields):
    page = browser.get(url)
    token = re.search(r'name="csrfmiddlewaretoken" value="([^"]+)"', page.text)[1]
    return browser.post(url, {"csrfmiddlewaretoken": token, **fields})


def signed_in(site, name):
    """The administrator had a second factor, and staff must now set one up."""
    browser = requests.Session()
    page = send_form(browser, f"{site.url}/accounts/login/", login=name, password=PASSWORD)
    if name == "admin":
        page = send_form(browser, page.url, code=code_now(KEY, at=site.now()))
    if name == "staff":
        page = send_form(browser, page.url, password=PASSWORD)
        key = re.search(r'"totp-key">(\w+)', page.text)[1]
        token = browser.cookies["csrftoken"]
        page = browser.post(page.url, {"csrfmiddlewaretoken": token, "code": code_now(key, at=site.now())})
    assert 'class="signed-in"' in page.text
    return browser


def assert_amounts_are_kept(site):
    claims = {pk: claim(site, pk) for pk in site.release.decided}
    assert {pk: (one["state"], one["amount"]) for pk, one in claims.items()} == site.release.decided
    bills = {pk: call(site, "staff", "GET", f"statements/{pk}") for pk in site.release.bills}
    assert {pk: (one["amount"], one["balance"]) for pk, one in bills.items()} == site.release.bills
    site.run("verify")


def test_amounts_are_kept_and_verify_passes(upgraded):
    assert_amounts_are_kept(upgraded)


def test_records_and_files_are_as_they_were(upgraded):
    today = records(upgraded.home)
    for query, rows in upgraded.released.items():
        assert rows - today[query] == set(), query
    for _, path, digest in upgraded.released[RECORDS[-1]]:
        assert hashlib.sha256((upgraded.home / "files" / path).read_bytes()).hexdigest() == digest


def test_no_second_factor_is_left_in_the_clear(upgraded):
    assert KEY not in str(upgraded.query("SELECT data FROM mfa_authenticator"))


def test_an_approved_statement_gives_its_unit_a_benchmark_as_it_was_allowed(upgraded):
    """B1 burned 100,000 L for 600 MWh, and its variable O&M was cut from ₱500 to ₱400."""
    found = {
        unit: json.loads(own) for unit, own in upgraded.query("SELECT unit, content FROM claims_benchmark")
    }
    of_b1 = {"fuels": [{"name": "bunker", "measure": "L", "per_mwh": "500/3"}], "vom": "400", "starts": {}}
    assert found == ({"B1": of_b1} if upgraded.release is SECOND else {})


def test_waiting_work_is_done(upgraded):
    assert upgraded.query("SELECT kind, state, error FROM core_job WHERE state != 'done'") == []
    assert upgraded.count("claims_paper WHERE file_id IS NULL AND title LIKE '%approval%'") == 0


def test_an_undecided_claim_with_totals_is_asked_for_a_statement_in_good_time(upgraded):
    for pk in upgraded.release.with_totals:
        found = claim(upgraded, pk)
        assert (pk, found["state"], found["amount"]) == (pk, "filed", None)
        assert found["documents_due"] >= "2026-07-17"  # 14 working days from the upgrade.
        told = f"accounts_notice WHERE url LIKE '/claims/{pk}/%' AND created_at > '2026-06-28'"
        assert upgraded.count(f"{told} AND (title || body) LIKE '%cost statement%'")


@pytest.mark.parametrize("name", ["admin", "staff", "alpha", "city"])
def test_each_page_that_a_user_can_reach_opens(upgraded, name):
    """Follows links from the first page: to all that each claim has, and to one record of each other kind."""
    browser, waiting, kinds_seen, broken = signed_in(upgraded, name), ["/"], set(), []
    while waiting:
        path = waiting.pop()
        response = browser.get(upgraded.url + path, timeout=PATIENCE)
        if response.status_code not in (200, 409):  # The second is a page that says why an act is not open.
            broken.append((path, response.status_code))
        if "text/html" not in response.headers["Content-Type"]:
            continue
        for link in map(html.unescape, re.findall(r'<a [^>]*href="(/[^"#]*)', response.text)):
            page = link.partition("?")[0]
            each = r"/claims/\d+/(workbook/?|dossier/?)?" if name == "staff" else r"/claims/\d+/"
            kind = page if re.fullmatch(each, page) else re.sub(r"\d+", "N", page)
            if kind not in kinds_seen and not page.startswith("/accounts/"):
                kinds_seen.add(kind)
                waiting.append(link)
    assert broken == []
    assert len(kinds_seen) > 5


def assert_unfinished_claims_go_on(site):
    """A long filing had made five of its seven claims, and another claim waited for its second approver."""
    filed = call(site, "alpha", "GET", "claims")["items"]
    periods = [one["period"] for one in filed if one["received_at"].startswith("2026-06-26")]
    assert sorted(periods) == ["2025-08", "2025-09", "2025-10", "2025-11", "2025-12", "2026-01", "2026-02"]
    assert [claim(site, pk)["intervals"] for pk in (HALF_IN_REVIEW, HALF_FILED)] == [12, 12]
    waiting = claim(site, ENDORSED)
    assert (waiting["state"], waiting["amount"]) == ("under_review", "330000.00")
    answer = {"reason": "Checked by eye.", "accept": sorted({one["kind"] for one in waiting["findings"]})}
    states = [
        call(site, name, "POST", f"claims/{ENDORSED}/actions/approve", **answer)["state"]
        for name in ("second", "staff")  # The earlier first approval saw none of today's findings.
    ]
    assert states == ["under_review", "approved"]


@pytest.mark.parametrize("release", [FIRST, SECOND], ids=str)
def test_work_goes_on_from_a_backup(tmp_path, release):
    with opened(tmp_path, release, "backup") as site:
        assert_amounts_are_kept(site)
        if release is SECOND:
            assert_unfinished_claims_go_on(site)
        another = site.token("another", "staff")
        for pk, amount in release.adjusted.items():
            for token in (None, another):
                call(site, "staff", "POST", f"claims/{pk}/actions/adjust", token, reason="Revised prices.")
            assert claim(site, pk)["amount"] == amount
        owed = release.bills[4][1]
        call(site, "staff", "POST", "statements/4/payments", amount=owed, reference="MADE-UP-REST")
        assert call(site, "city", "GET", "statements/4")["balance"] == "0.00"

        if release is FIRST:  # It had no operator's details.
            details = ["--address", "1 Sample Street", "--tax-number", "000", "--pay-to", "Made-up Bank"]
            site.run("operator", "--name", "Made-up Operator", *details)
            assert "SUN,8760,0,0,10.000000,10.000000,pass" in site.run("accuracy", "2025")
        lines = csv.DictReader(site.run("bill", "2026-06", "--as-is", "Made-up readings.").splitlines())
        columns = ["claimant", "category", "claim_period", "customer", "amount"]
        assert sorted(" ".join(line[name] for name in columns) for line in lines) == release.next_bill
        site.run("verify")
