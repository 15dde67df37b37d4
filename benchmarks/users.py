"""The evening of a deadline: 100 participants, each acting every 10 s or so, for two minutes.

They file, upload and read. It starts `addcom serve` on loopback: on SQLite, or in a database of its own on
the PostgreSQL server that TEST_DATABASE_URL names. With TEST_REDIS_SERVER it starts a Redis too.
"""

import hashlib
import json
import os
import random
import statistics
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

import requests

from benchmarks.harness import Bench
from tests.support.processes import Site, eventually

USERS, SECONDS, PAUSE = 100, 120, 10
DAYS, PER_CLAIM = 8, 68  # A claim of the median size, on each day.
DOCUMENT_BYTES = 300_000
CLAIM_MWH = Decimal(5 * PER_CLAIM)  # Each of 5 MWh: exactly the instruction of 60 MW, with no contract.
PEOPLE = """
import json
from django.test import Client
from addcom.accounts import tokens, users
for number in range({users}):
    user, browser = users.add_user(f"clerk{{number}}", "participant", f"P{{number}}"), Client()
    browser.force_login(user)
    print(json.dumps([number, tokens.issue(user), {{k: v.value for k, v in browser.cookies.items()}}]))
"""


def interval(day: int, index: int) -> str:
    return f"{datetime(2026, 5, 20, 1) + timedelta(days=day, minutes=5 * index):%Y-%m-%d %H:%M}"


def load_market(site: Site, users: int) -> None:
    grid = [
        (f"U{number}", interval(day, index))
        for number in range(users)
        for day in range(DAYS)
        for index in range(PER_CLAIM)
    ]
    tables = {
        "unit,participant,region,technology,capacity_mw": [f"U{n},P{n},LUZON,oil,100" for n in range(users)],
        "unit,interval_end,gesq_mwh,il_mw,dt_mw,price": [f"{unit},{end},5,60,60,3000" for unit, end in grid],
        "TIME_INTERVAL,REGION,RESOURCE_NAME,SO_MW_INSTRUCTION,CATEGORY,MO_REMARKS": [
            f"{end},CLUZ,{unit},60,MOT RAISE," for unit, end in grid
        ],
    }
    (folder := site.folder / "market").mkdir()
    for number, (header, rows) in enumerate(tables.items()):
        (folder / f"{number}.csv").write_text("\n".join([header, *rows]))
    site.run("ingest", folder)


class Clerk:
    def __init__(self, url: str, number: int, token: str, cookies: dict[str, str]) -> None:
        self.url, self.unit, self.random = url, f"U{number}", random.Random(number)
        self.api, self.page = {"headers": {"Authorization": f"Bearer {token}"}}, {"cookies": cookies}
        self.times: dict[str, list[float]] = defaultdict(list)
        self.session = requests.Session()
        self.session.trust_env = False
        self.errors: list[str] = []
        self.claims: list[int] = []
        self.documents: list[tuple[int, str]] = []

    def ask(self, step: str, method: str, path: str, **options: Any) -> requests.Response:
        time.sleep(self.random.uniform(0, 2 * PAUSE))
        start = time.perf_counter()
        response = self.session.request(method, self.url + path, timeout=120, **options)
        self.times[step].append(time.perf_counter() - start)
        if not response.ok or "/login/" in response.url:
            raise requests.HTTPError(f"{step}: {response.status_code} {response.text[:200]}")
        return response

    def one_claim(self, day: int) -> None:
        self.ask("first page", "GET", "/", **self.page)
        span = {"unit": self.unit, "first": interval(day, 0), "last": interval(day, PER_CLAIM - 1)}
        filed = self.ask(
            "file", "POST", "/api/v1/claims", json={"condition": "MOT", "spans": [span]}, **self.api
        )
        claims = [claim["id"] for claim in filed.json()["claims"]]
        self.claims += claims
        content = b"%PDF-1.4\n" + self.random.randbytes(DOCUMENT_BYTES) + b"\n%%EOF\n"
        form = {"data": {"kind": "invoices"}, "files": {"file": ("invoice.pdf", content)}}
        self.ask("upload", "POST", f"/api/v1/claims/{claims[0]}/documents", **form, **self.api)
        self.documents.append((claims[0], hashlib.sha256(content).hexdigest()))
        self.ask("claim's page", "GET", f"/claims/{claims[0]}/", **self.page)
        self.ask("list of claims", "GET", "/claims/", **self.page)

    def work(self, until: float) -> None:
        for day in range(DAYS):
            if time.monotonic() > until:
                return
            try:
                self.one_claim(day)
            except requests.RequestException as error:
                self.errors.append(str(error))


def times_of(step: str, clerks: list[Clerk]) -> list[float]:
    return sorted(1000 * seconds for clerk in clerks for seconds in clerk.times[step])


def report(clerks: list[Clerk]) -> None:
    print(f"  {'':<30}{'requests':>10}{'median ms':>11}{'95% ms':>9}{'most ms':>9}")
    for step in clerks[0].times:
        times = times_of(step, clerks)
        median, high = statistics.median(times), times[int(0.95 * len(times))]
        print(f"  {step:<30}{len(times):>10,}{median:>11,.0f}{high:>9,.0f}{times[-1]:>9,.0f}")
    for error in [error for clerk in clerks for error in clerk.errors][:10]:
        print(f"  {error}")


def check_nothing_is_lost(bench: Bench, site: Site, clerks: list[Clerk]) -> None:
    eventually(lambda: not site.count("core_job WHERE state IN ('queued', 'running')"), 1800)
    bench.same("Jobs that failed", site.count("core_job WHERE state = 'failed' OR attempts > 1"), 0)
    expected = {claim: int(CLAIM_MWH * 10**6) for clerk in clerks for claim in clerk.claims}
    bench.same(
        "Claims and their quantities", dict(site.query("SELECT id, quantity_mwh FROM claims_claim")), expected
    )
    kept = site.query("SELECT claim_id, sha256 FROM claims_document JOIN core_storedfile f ON f.id = file_id")
    bench.same("Documents", sorted(kept), sorted(each for clerk in clerks for each in clerk.documents))
    site.run("verify")
    print(
        f"  All {len(expected):,} claims are calculated, all {len(kept):,} documents kept, and verify passes."
    )


def run(bench: Bench) -> None:
    users = bench.scaled(USERS)
    with closing(Site(bench.temporary / "site")) as site:
        site.travel("2026-06-01 09:00")
        if os.environ.get("TEST_REDIS_SERVER"):
            site.start_redis()
        load_market(site, users)
        people = site.python(PEOPLE.format(users=users)).splitlines()
        site.serve()
        clerks = [Clerk(site.url, *json.loads(person)) for person in people]
        until = time.monotonic() + bench.scaled(SECONDS)
        with ThreadPoolExecutor(users) as pool:
            list(pool.map(lambda clerk: clerk.work(until), clerks))
        report(clerks)
        times = sorted(time for step in clerks[0].times for time in times_of(step, clerks))
        bench.at_most("All requests, ms at the 95th percentile", times[int(0.95 * len(times))], 500)
        bench.at_most("Errors", sum(len(clerk.errors) for clerk in clerks), 0)
        check_nothing_is_lost(bench, site, clerks)
