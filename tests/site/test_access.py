"""Every route, by every method, as every role, a rival participant and nobody."""

import json
import re
from contextlib import contextmanager

import pytest
from django.core.cache import cache
from django.db import transaction
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart
from django.urls import URLResolver, get_resolver, resolve

from addcom.accounts.models import AuditEntry
from addcom.config.api import api
from tests.site.contents import faults_in
from tests.site.routes import ROWS
from tests.site.row import ADMIN, ANYONE, AUDITOR, OPERATORS, PARTICIPANTS, STAFF
from tests.support.claims import pdf_file

pytestmark = [pytest.mark.django_db, pytest.mark.slow]
METHODS = ["get", "post", "put", "delete"]
READ_TOO = {"user", "breach", "operator_details", "unit_proposals"}  # Records that also have a form.
OWN_PAGES = {"tokens", "revoke_token", "calendar", "notices", "notice", "read_notices"}
ACCEPTED = {200, 201, 302, 409, 422}  # The last two are past the check of who is asking.


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def send(client, method, url, row):
    if method == "get":
        return client.get(url)
    data = {name: pdf_file() if value == "@" else value for name, value in row.data.items()}
    if row.is_api and data == row.data:
        return client.generic(method.upper(), url, json.dumps(data), "application/json")
    return client.generic(method.upper(), url, encode_multipart(BOUNDARY, data), MULTIPART_CONTENT)


def is_own_page(row):
    return row.route.startswith(("account_", "mfa_", "openid_")) or row.route in OWN_PAGES


def expected_of_auditor(row, method):
    """It reads all that staff or administrators can, but for the form of an act, and sends nothing."""
    if is_own_page(row):
        return expected(row, method, "staff")
    if method != "get":
        return {403} if method in row.allowed else {403} | expected(row, method, "admin")
    readers = row.allowed.get("get", set()) & OPERATORS
    statuses = expected(row, method, "staff" if readers == STAFF else "admin")
    return statuses | {403} if readers in (STAFF, ADMIN) and row.allowed.get("post") == readers else statuses


def expected(row, method, actor):
    """The statuses that this actor may get, with "sign in" for a redirect to that page."""
    if actor == "auditor":
        return expected_of_auditor(row, method)
    allowed, is_public = row.allowed.get(method), any("nobody" in who for who in row.allowed.values())
    if allowed is None:  # A page may take a method that it has no use for as one that it has.
        return {403, 404, 405}.union(*(expected(row, other, actor) for other in row.allowed))
    if actor in allowed:
        return set(row.answers if method == "get" else ACCEPTED) | ({"sign in"} if is_public else set())
    if actor == "nobody":
        return {401 if allowed else 404} if row.is_api else {"sign in"}
    return {404} if actor in PARTICIPANTS and allowed & PARTICIPANTS else {403, 404}


def faults_of(scene, row, actor, method):
    cache.clear()  # All come from one address, and some pages allow it few tries.
    url, client = row.url(scene.things), scene.client(actor, with_token=row.is_api)
    entries = AuditEntry.objects.count()
    with undone():
        answer = send(client, method, url, row)
        acted = AuditEntry.objects.count() != entries
        found = list(
            faults_in(answer, "admin" if actor == "auditor" else actor, client if method == "get" else None)
        )
    status = "sign in" if answer.get("Location", "").startswith("/accounts/login/") else answer.status_code
    if status not in expected(row, method, actor):
        found.append(f"answers {status}")
    may_act = method != "get" and actor in row.allowed.get(method, row.allowed.get("post", ()))
    may_act |= actor == "auditor" and method != "get" and is_own_page(row)
    if acted and not may_act:
        found.append("changes something")
    if row.is_api and answer.status_code >= 400 and not answer.json()["detail"]:
        found.append("gives no reason")
    return [f"{method.upper()} {url} as {actor} {fault}" for fault in found]


@pytest.mark.parametrize("row", ROWS, ids=str)
def test_who_may_use(scene, row):
    faults = []
    for actor in sorted(ANYONE | AUDITOR):
        for method in METHODS:
            faults += faults_of(scene, row, actor, method)
    assert not faults, "\n".join(faults)


def test_no_page_offers_an_auditor_an_act(scene):
    """Forms are hidden from an auditor in one place. A link to the page of an act is each page's own.

    Two pages are only steps of an act, and nothing leads an auditor to them.
    """
    client, offered = scene.client("auditor"), set()
    acts = {row.route for row in ROWS if row.allowed.get("post") == row.allowed.get("get", 0)} - READ_TOO
    for row in ROWS:
        if row.is_api or row.route in acts or row.route in ("welcome", "upload_review") or is_own_page(row):
            continue
        page = client.get(row.url(scene.things))
        if page.status_code == 200 and "text/html" in page["Content-Type"] and "<main" in page.text:
            assert 'reads-only"' in page.text
            for path in re.findall(r'<a [^>]*href="(/(?!accounts/|static/)[^"?#]*)', page.text):
                if resolve(path).view_name in acts:
                    offered.add(f"{row.route} links to {resolve(path).view_name}")
    assert not offered, "\n".join(sorted(offered))


def routes_under(resolver, prefix=""):
    for entry in resolver.url_patterns:
        route = prefix + str(entry.pattern).removeprefix("^")
        yield from routes_under(entry, route) if isinstance(entry, URLResolver) else [route]


def test_every_route_and_every_call_has_a_row(scene):
    covered = {
        (resolve(row.url(scene.things).partition("?")[0]).route, m) for row in ROWS for m in row.allowed
    }
    assert set(routes_under(get_resolver())) - {route for route, _ in covered} == set()
    calls = {
        (path, method) for path, methods in api.get_openapi_schema()["paths"].items() for method in methods
    }
    assert calls - {(re.sub(r"<(?:\w+:)?(\w+)>", r"{\1}", f"/{route}"), m) for route, m in covered} == set()


def test_a_token_opens_no_page_and_a_session_no_call(scene):
    assert scene.client("staff", with_token=True).get("/claims/").status_code == 302
    assert scene.client("staff").get("/api/v1/claims").status_code == 401
