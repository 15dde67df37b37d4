from urllib.error import HTTPError
from urllib.request import Request, urlopen

import pytest
from django.test import Client

from tests.support.people import api, clerk_of, web

MB = 1 << 20
JSON = "application/json"
MULTIPART = "multipart/form-data; boundary=x"
SPAN = '{"condition": "MOT", "spans": [{"unit": "%s", "first": "2026-06-25 14:00", "last": "x"}]}'


class Unread:
    def read(self, *_):
        raise AssertionError("The body was read")

    readline = read


def announce(client, path, content_type, size):
    client.handler.enforce_csrf_checks = True
    client.cookies["csrftoken"] = "a" * 32
    body = {"CONTENT_TYPE": content_type, "CONTENT_LENGTH": str(size), "wsgi.input": Unread()}
    return client.generic("POST", path, **body)


def test_each_user_has_a_rate_of_their_own(staff, admin, settings, travel):
    settings.REQUESTS_PER_MINUTE = 3
    travel("2026-06-01 09:00:45")
    script = api(staff)
    assert [script.get("/api/v1/claims").status_code for _ in range(4)] == [200, 200, 200, 429]
    refused, page = api(staff).get("/api/v1/claims"), web(staff).get("/notices/")
    assert "3 requests a minute" in refused.json()["detail"] and "Too many requests" in page.text
    assert refused["Retry-After"] == page["Retry-After"] == "15"
    assert api(admin).get("/api/v1/claims").status_code == 200
    travel("2026-06-01 09:01:00")
    assert script.get("/api/v1/claims").status_code == 200


def test_strangers_are_counted_by_address(db, settings, travel):
    settings.REQUESTS_PER_MINUTE = 2
    travel("2026-06-01 09:00")
    answers = [Client().get("/api/v1/claims", headers={"Authorization": f"Bearer {n}"}) for n in range(3)]
    assert [answer.status_code for answer in answers] == [401, 401, 429]
    assert Client().get("/healthz").status_code != 429


def test_a_body_that_is_too_large_is_never_read(staff):
    clerk = clerk_of("GENCO")
    for client, path, content_type, size, limit in [
        (api(clerk), "/api/v1/claims", JSON, 5 * MB + 1, "5 MB"),
        (api(clerk), "/api/v1/claims/1/documents", MULTIPART, 256 * MB, "25 MB for a document"),
        (web(clerk), "/claims/1/documents/", MULTIPART, 256 * MB, "250 MB at once"),
        (web(clerk), "/upload/", MULTIPART, 256 * MB, "250 MB at once"),
        (web(staff), "/upload/", MULTIPART, 2054 * MB, "2,048 MB"),
        (Client(), "/accounts/login/", MULTIPART, 6 * MB, "5 MB"),
    ]:
        answer = announce(client, path, content_type, size)
        assert answer.status_code == 413 and limit in answer.text, path
    assert announce(Client(), "/upload/", MULTIPART, MB).url.startswith("/accounts/login/")


def test_a_client_that_sends_everything_first_still_hears_why(site):
    site.serve_web()
    with pytest.raises(HTTPError) as refused:
        urlopen(Request(f"{site.url}/api/v1/claims", bytes(20 * MB), {"Content-Type": JSON}))
    assert refused.value.code == 413 and b"5 MB" in refused.value.read()


@pytest.mark.parametrize(
    ("method", "path", "content_type", "body", "status", "cause"),
    [
        ("GET", "nothing", JSON, "", 404, "no such call"),
        ("POST", "claims/", JSON, "{}", 404, "no such call"),
        ("DELETE", "claims", JSON, "", 405, "method"),
        ("POST", "claims", JSON, "{", 400, "not valid JSON"),
        ("POST", "claims", JSON, b'"\xff"', 400, "not valid JSON"),
        ("POST", "claims", JSON, "[" * 100_000, 400, "Cannot parse"),
        ("POST", "claims", JSON, "[]", 422, "condition"),
        ("POST", "claims", JSON, SPAN % r"a\u0000", 422, "NUL"),
        ("POST", "claims", JSON, SPAN % r"\ud800", 422, "surrogate"),
        ("POST", "claims/1/actions/return", JSON, r'{"\udfff": 1}', 422, "surrogate"),
        ("POST", "claims/1/actions/a%00", JSON, "{}", 404, "no such"),
        ("POST", "claims/1/documents", "multipart/form-data", "x", 400, "malformed"),
        ("GET", "claims?state=%00", JSON, "", 422, "NUL"),
        ("GET", f"claims/{10**30}", JSON, "", 404, "no such"),
        ("GET", f"claims/{2**63 - 1}/documents/{2**31}", JSON, "", 404, "no such"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_every_refusal_of_the_api_is_json_with_a_reason(db, method, path, content_type, body, status, cause):
    answer = api(clerk_of("GENCO")).generic(method, f"/api/v1/{path}", body, content_type)
    assert answer.status_code == status and cause in answer.json()["detail"]


def test_a_chunked_body_is_not_taken_for_an_empty_one(staff):
    answer = api(staff).post("/api/v1/claims/1/actions/approve", headers={"Transfer-Encoding": "chunked"})
    assert answer.status_code == 411


def test_a_page_that_only_takes_a_form_says_so(staff):
    answer = web(staff).get("/notices/read/")
    assert answer.status_code == 405 and "Use the button" in answer.text
