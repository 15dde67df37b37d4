"""Schemathesis, over every operation that the API describes, on the demo's market."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from addcom.claims.services.workflow.actions import BY_SLUG

TOKEN = """
from django.db.models import Count
from addcom.accounts import models, tokens
users = models.User.objects.filter(role={role!r}).order_by("pk")
print(tokens.issue(users.annotate(claims=Count("memberships__organisation__claims")).order_by("-claims")[0]))
"""
NAMES = [*BY_SLUG, "2026-04", "2026-05"]


def aimed_at_real_records(description):
    """Left to itself, the fuzzer would seldom name a record that exists, and would meet only 404s."""
    operations = [operation for path in description["paths"].values() for operation in path.values()]
    for parameter in (each for operation in operations for each in operation.get("parameters", [])):
        if parameter["in"] == "path":
            real = [*range(1, 25), 2025] if parameter["schema"].get("type") == "integer" else NAMES
            parameter["schema"] = {"anyOf": [{"enum": real}, parameter["schema"]]}
    return operations


@pytest.mark.parametrize("role", ["participant", "staff"])
def test_no_request_ends_in_a_server_error(site, role):
    site.travel("2026-07-01 09:00")
    site.seed_demo()
    token, web = site.python(TOKEN.format(role=role)), site.serve_web()
    site.start("worker")  # It reads a participant's uploads.
    description = site.get("/api/v1/openapi.json").json()
    operations = aimed_at_real_records(description)
    (site.folder / "api.json").write_text(json.dumps(description))
    command = [Path(sys.executable).with_name("schemathesis"), "run", "api.json", "--url", site.url]
    command += ["--header", f"Authorization: Bearer {token}", "--checks", "not_a_server_error"]
    command += ["--max-examples", "10", "--seed", "1", "--suppress-health-check", "all", "--no-color"]
    command += ["--request-timeout", "120"]
    fuzzed = subprocess.run(command, cwd=site.folder, capture_output=True, text=True)

    entries = [json.loads(line) for line in web.output.read_text().splitlines()]
    tracebacks = {entry["exception"] for entry in entries if "exception" in entry}
    assert fuzzed.returncode == 0, "\n".join([fuzzed.stdout, fuzzed.stderr, *tracebacks])
    statuses = {entry.get("status") for entry in entries}
    assert {200, 404, 409, 422} <= statuses and 429 not in statuses
    reached = {(entry["method"], entry["route"]) for entry in entries if entry.get("status", 405) != 405}
    assert len(reached) >= len(operations)
