"""The made-up market of tests/examples on real processes, driven through the API."""

import json

import pytest
import requests

from addcom.claims.rules.findings import KINDS
from tests.support.paths import EXAMPLES
from tests.support.processes import PATIENCE, eventually

INPUTS = EXAMPLES / "market" / "in"
CASE, OTHER_CASE, *_ = json.loads((EXAMPLES / "market" / "claims.json").read_text())
FILING, OTHER_FILING = ({name: case[name] for name in ("condition", "spans")} for case in (CASE, OTHER_CASE))
STATEMENTS = json.loads((EXAMPLES / "market" / "statements.json").read_text())
DOCUMENTS = ["fuel_report_vp", "invoices", "vom_costs"]
RECEIVED = "from addcom.claims.models import Claim; print(Claim.objects.latest('pk').received_at.timestamp())"
PAYMENTS = """
from addcom.billing.models import Statement
print("statement,reference,amount,paid_on")
for statement in Statement.objects.unpaid():
    print(f"{statement.number},MADE-UP-{statement.pk},{statement.balance},2026-08-01")
"""
PEOPLE = f"""
from addcom.accounts import tokens, users
for person in [("clerk", "participant", "{CASE["participant"]}"), ("staff", "staff"), ("second", "staff")]:
    print(tokens.issue(users.add_user(*person)))
"""


class LiveMarket:
    def __init__(self, site):
        self.site = site
        site.travel("2026-06-01 09:00")
        self.clerk, self.staff, self.second = site.python(PEOPLE).split()

    def call(self, token, method, path, headers=None, **options):
        headers = {"Authorization": f"Bearer {token}", **(headers or {})}
        url = f"{self.site.url}/api/v1/{path}"
        return requests.request(method, url, headers=headers, timeout=PATIENCE, **options)

    def ok(self, *arguments, **options):
        response = self.call(*arguments, **options)
        assert response.ok, response.text
        return response.json()

    def file(self):
        (claim,) = self.ok(self.clerk, "POST", "claims", json=FILING)["claims"]
        return claim["id"]

    def upload(self, claim, kind="other", content=b"Made up"):
        files = {"file": (f"{kind}.pdf", b"%PDF-1.4\n" + content + b"\n%%EOF\n")}
        return self.call(self.clerk, "POST", f"claims/{claim}/documents", data={"kind": kind}, files=files)

    def act(self, token, claim, action):
        body = {"reason": "Made up", "accept": list(KINDS)}
        return self.call(token, "POST", f"claims/{claim}/actions/{action}", json=body)

    def state_costs(self):
        for figures in STATEMENTS[:2]:
            statement = self.ok(self.clerk, "POST", "cost-statements", json=figures)["id"]
            for kind in DOCUMENTS:
                files = {"file": (f"{kind}.pdf", f"%PDF-1.4\n{kind} {statement}\n%%EOF\n".encode())}
                self.ok(
                    self.clerk,
                    "POST",
                    f"cost-statements/{statement}/documents",
                    data={"kind": kind},
                    files=files,
                )

    def submit(self, claim):
        if not self.ok(self.clerk, "GET", "cost-statements")["count"]:
            self.state_costs()
        assert self.act(self.clerk, claim, "submit").ok
        return claim

    def read(self, claim):
        """From the list, because asking for one claim would calculate it without a worker."""
        return next(item for item in self.ok(self.clerk, "GET", "claims")["items"] if item["id"] == claim)

    def calculated(self, claim):
        assert eventually(lambda: self.read(claim)["quantity_mwh"]) == CASE["expected"]["quantity_mwh"]

    def approve(self, claim):
        for token in (self.staff, self.second):
            assert self.act(token, claim, "approve").ok
        assert self.read(claim)["amount"] == CASE["expected"]["amount"]

    def prepare_to_bill(self):
        self.site.travel("2026-08-01 09:00")
        payee = ["--name", "Made up", "--address", "Made up", "--tax-number", "0", "--pay-to", "Made-up Bank"]
        self.site.run("operator", *payee)

    def write_payments(self):
        """Write a bank's file that pays every statement in full."""
        path = self.site.folder / "payments.csv"
        path.write_text(self.site.python(PAYMENTS))
        return path


@pytest.fixture
def live_market(site):
    """Loaded, with no server yet."""
    market = LiveMarket(site)
    site.run("ingest", INPUTS)
    return market
