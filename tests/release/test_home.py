"""What the first release stored opens whole under today's code, and bills on by the rules.

make_home.py tells the home's story. Each test runs on that home, and on its backup once restored. With
TEST_DATABASE_URL the backup goes into PostgreSQL, in the release's schema first and then migrated.
"""

import csv
import hashlib
import html
import json
import re
import tarfile
import zipfile
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path

import pytest
import requests

from tests.accounts.helpers import KEY, code_now
from tests.support.people import PASSWORD
from tests.support.processes import PATIENCE, Site

pytestmark = pytest.mark.slow

HOME = Path(__file__).with_name("home-13a8c46.tar.xz")
BACKUP = Path(__file__).with_name("backup-13a8c46.zip")
PART_BILLED, QUEUED, APPROVED, UNDECIDED = 1, 4, 9, 11
CITY_IN_MAY = 4  # The statement that is a third paid.
STATES_AND_AMOUNTS = {
    PART_BILLED: ("billing", "600000.00"),  # 900,000 of fuel, less the 300,000 earned.
    2: ("settled", "1000.00"),
    3: ("lapsed", None),
    QUEUED: ("approved", "140000.00"),  # 1,040,000 allowed, less 900,000: its two units share one floor.
    5: ("disputed", "100000.00"),
    6: ("waived", None),
    7: ("deemed_disapproved", "100000.00"),
    8: ("approved", "50000.00"),  # Awarded by a ruling.
    APPROVED: ("approved", "200000.00"),  # Its prices have since been revised.
    10: ("withdrawn", None),
    UNDECIDED: ("under_review", "260000.00"),  # 860,000 allowed, less 600,000.
    12: ("filed", "100000.00"),
    13: ("filed", None),
}
# Work in hand and what is derived, which an upgrade may redo.
REDONE = {"core.job", "claims.change", "claims.entitlement", "compliance.scoring"}
# What an upgrade changes on purpose.
REWRITTEN = {"mfa.authenticator": {"data"}}
ROWS_TODAY = """
import json, zipfile
from django.apps import apps
tables, renamed = {}, {"claims.paper": "claims.claimnotice"}
with zipfile.ZipFile(%r) as backup:
    for name in backup.namelist():
        if name.startswith("rows/"):
            label, columns = name[5:-6], json.loads(backup.open(name).readline())
            tables[label] = list(apps.get_model(renamed.get(label, label))._base_manager.values(*columns))
print(json.dumps(tables, default=str))
"""
FROZEN_RUN_AGAIN = """
from addcom.claims.models import Award
from addcom.claims.rules.quantity import terms_for
from addcom.claims.services import worksheet
from addcom.market import current
for award in Award.objects.exclude(calculation=None).order_by("claim"):
    claim, frozen = award.claim, award.calculation
    terms = terms_for(claim.condition, claim.rules_day, current.rulebook())
    spans = [(span.unit, span.first, span.last, terms) for span in claim.spans.all()]
    again = worksheet.work_out(spans, frozen.imports)
    stored = list(worksheet.stored_rows(frozen))
    same = [{name: row[name] for name in stored[0]} for row in again.rows()] == stored
    print(claim.pk, f"{again.acq:.0f}", f"{again.earned:.0f}", same)
"""


def opened(folder, source):
    site = Site(folder)
    site.travel("2026-06-29 09:00")
    if source == "home":
        site.use_sqlite()
        with tarfile.open(HOME) as archive:
            archive.extractall(site.home, filter="data")
    else:
        site.run("restore", BACKUP)
    return site


@pytest.fixture(scope="module", params=["home", "backup"])
def upgraded(request, tmp_path_factory):
    """Served, with its rows as they were before any page was opened."""
    with closing(opened(tmp_path_factory.mktemp("upgraded"), request.param)) as site:
        site.rows = json.loads(site.python(ROWS_TODAY % str(BACKUP)))
        site.serve_web()
        yield site


def released_rows():
    with zipfile.ZipFile(BACKUP) as backup:
        for name in backup.namelist():
            if name.startswith("rows/"):
                columns, *rows = map(json.loads, backup.read(name).splitlines())
                yield name[5:-6], [dict(zip(columns, row, strict=True)) for row in rows]


def call(site, user, method, path, **body):
    headers = {"Authorization": f"Bearer made-up-token-of-{user}"}
    url = f"{site.url}/api/v1/{path}"
    response = requests.request(method, url, headers=headers, json=body or None, timeout=PATIENCE)
    assert response.ok, response.text
    return response.json()


def send_form(browser, url, **fields):
    page = browser.get(url)
    token = re.search(r'name="csrfmiddlewaretoken" value="([^"]+)"', page.text)[1]
    return browser.post(url, {"csrfmiddlewaretoken": token, **fields})


def signed_in(site, name):
    browser = requests.Session()
    page = send_form(browser, f"{site.url}/accounts/login/", login=name, password=PASSWORD)
    if name == "admin":
        page = send_form(browser, page.url, code=code_now(KEY, at=site.now()))
    assert 'class="signed-in"' in page.text
    return browser


def test_every_row_is_there_as_it_was(upgraded):
    changed = []
    for label, rows in released_rows():
        if label in REDONE or label.startswith(("auth.", "contenttypes.")):
            continue
        for row in rows:
            kept = {name: value for name, value in row.items() if name not in REWRITTEN.get(label, ())}
            if not any(kept.items() <= today.items() for today in upgraded.rows[label]):
                changed.append((label, row))
    assert changed == []


def test_every_file_is_there_as_it_was(upgraded):
    released = {row["path"]: row["sha256"] for row in dict(released_rows())["core.storedfile"]}
    folder = upgraded.home / "files"
    assert {path: hashlib.sha256((folder / path).read_bytes()).hexdigest() for path in released} == released


def test_verify_passes(upgraded):
    assert "the money adds up" in upgraded.attempt("verify").stderr


def test_claims_keep_their_states_and_amounts(upgraded):
    claims = {pk: call(upgraded, "staff", "GET", f"claims/{pk}") for pk in STATES_AND_AMOUNTS}
    assert {pk: (claim["state"], claim["amount"]) for pk, claim in claims.items()} == STATES_AND_AMOUNTS


def test_frozen_calculations_run_again_from_their_own_imports(upgraded):
    assert upgraded.python(FROZEN_RUN_AGAIN).splitlines() == [
        "1 60 300000 True",
        "2 60 300000 True",
        "4 120 900000 True",
        "9 60 300000 True",
    ]


def test_the_second_factor_is_no_longer_stored_in_the_clear(upgraded):
    stored = json.dumps(upgraded.rows["mfa.authenticator"])
    assert KEY not in stored
    assert "made-up-seed" not in stored


@pytest.mark.parametrize("name", ["admin", "staff", "alpha", "city"])
def test_each_page_that_a_user_can_reach_opens(upgraded, name):
    """Follows links from the first page: to every claim, and to one record of each other kind."""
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
            kind = page if re.fullmatch(r"/claims/\d+/", page) else re.sub(r"\d+", "N", page)
            if kind not in kinds_seen and not page.startswith("/accounts/"):
                kinds_seen.add(kind)
                waiting.append(link)
    assert broken == []
    assert len(kinds_seen) > 5


ADJUST = f"""
from addcom.accounts.models import User
from addcom.claims.services.workflow import adjustments
print(adjustments.adjust(User.objects.get(username="staff"), {APPROVED}, "The prices were revised.").amount)
"""


def test_a_claim_that_the_release_approved_can_be_adjusted(tmp_path):
    """At ₱6,000/MWh its 60 MWh earned ₱360,000, against ₱500,000 of fuel."""
    with closing(opened(tmp_path, "home")) as site:
        assert site.python(ADJUST) == "140000.00"
        site.run("verify")


def bill(site, period):
    columns = ["claimant", "category", "claim_period", "customer", "billed_to", "instalment", "amount"]
    lines = csv.DictReader(site.run("bill", period).splitlines())
    return sorted(" ".join(line[name] for name in columns) for line in lines)


def load_consumption_to_25_august(site):
    rows = ["customer,region,interval_end,gesq_mwh"]
    for number in range(61):
        end = f"{date(2026, 6, 26) + timedelta(days=number)} 01:00"
        rows += [f"CITY,LUZON,{end},300", f"COOP,LUZON,{end},300", f"MILL,LUZON,{end},700"]
    (site.folder / "consumption.csv").write_text("\n".join(rows))
    site.run("ingest", "consumption.csv")


@pytest.mark.parametrize("source", ["home", "backup"])
def test_work_goes_on_and_bills_by_the_rules(tmp_path, source):
    """Shares are 6 to 3 to 1. CITY and COOP pay up to about ₱45,000 at once, and MILL ₱105,000."""
    with closing(opened(tmp_path, source)) as site:
        server = site.serve_web()
        approved = call(site, "staff", "POST", f"claims/{UNDECIDED}/actions/approve", reason="")
        assert (approved["state"], approved["amount"]) == ("approved", "260000.00")
        rest = {"amount": "60000.00", "reference": "MADE-UP-REST"}
        call(site, "staff", "POST", f"statements/{CITY_IN_MAY}/payments", **rest)
        assert call(site, "city", "GET", f"statements/{CITY_IN_MAY}")["balance"] == "0.00"
        site.kill(server)

        assert bill(site, "2026-06") == [
            "ALPHA b 2026-03 CITY CITY 3 90000.00",
            "ALPHA b 2026-03 COOP COOP 3 45000.00",
        ]
        site.travel("2026-08-27 09:00")
        load_consumption_to_25_august(site)
        assert bill(site, "2026-07") == [  # COOP is now with RETAIL.
            "ALPHA b 2026-03 CITY CITY 4 90000.00",
            "ALPHA b 2026-03 COOP RETAIL 4 45000.00",
            "BETA b 2026-05 CITY CITY 1 30000.00",
            "BETA b 2026-05 COOP RETAIL 1 15000.00",
            "BETA b 2026-05 MILL RETAIL 1 20000.00",
            "BETA c 2026-05 CITY CITY 1 30000.00",
            "BETA c 2026-05 COOP RETAIL 1 15000.00",
            "BETA c 2026-05 MILL RETAIL 1 5000.00",
        ]
        assert bill(site, "2026-08") == [  # ALPHA's April claim has its turn, and its June claim waits.
            "ALPHA b 2026-04 CITY CITY 1 21000.00",
            "ALPHA b 2026-04 COOP RETAIL 1 42000.00",
            "ALPHA b 2026-04 MILL RETAIL 1 14000.00",
            "BETA b 2026-05 CITY CITY 2 30000.00",
            "BETA b 2026-05 COOP RETAIL 2 15000.00",
        ]
        assert "SUN,8760,0,0,10.000000,10.000000,pass" in site.run("accuracy", "2025")
        site.run("sweep")
        site.run("verify")
