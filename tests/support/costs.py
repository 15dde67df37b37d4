"""The worked cases of costs, `one-hour` and `plants`, taken through the API."""

import json
from copy import deepcopy
from decimal import Decimal

from tests.support.claims import FINDING_KINDS, KINDS, pdf_file
from tests.support.data import load, load_csv
from tests.support.paths import EXAMPLES
from tests.support.people import api, clerk_of, person
from tests.support.snapshots import once

ONE_HOUR, PLANTS = EXAMPLES / "one-hour", EXAMPLES / "plants"
OIL_STATEMENT, COAL_STATEMENT = json.loads((PLANTS / "statements.json").read_text())
RAISED, CONSTRAINED_ON = json.loads((PLANTS / "claims.json").read_text())
HOUR, FIRST_HALF, SECOND_HALF = ("10:05", "11:00"), ("10:05", "10:30"), ("10:35", "11:00")
OIL_HOUR, COAL_HOUR = json.loads((ONE_HOUR / "statements.json").read_text())


def on_20_may(times, unit="OIL_1"):
    return {"unit": unit, "first": f"2026-05-20 {times[0]}", "last": f"2026-05-20 {times[1]}"}


def constrain_on(*times):
    """A late list, which makes OIL_1's intervals PSM. The generation file's price still holds."""
    header = "TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,RESOURCE_TYPE,CLEARED_PRICE\n"
    return load_csv(header + "".join(f"2026-05-20 {time},LUZON,OIL_1,G,5000\n" for time in times))


@once
def load_one_hour():
    load(*sorted(ONE_HOUR.glob("*.csv")))


@once
def load_plants():
    load(*(path for path in sorted((PLANTS / "in").iterdir()) if path.stem != "consumption"))


def edited(statement, change):
    copy = deepcopy(statement)
    change(copy)
    return copy


class Caller:
    """A user of the API. `call` expects success and gives the answer; `refusal` gives the reason."""

    def __init__(self, user):
        self.user, self.client = user, api(user)

    def send(self, method, path, body=None):
        url = f"/api/v1/{path}"
        return (
            self.client.get(url)
            if method == "get"
            else getattr(self.client, method)(url, body or {}, "application/json")
        )

    def call(self, method, path, body=None):
        response = self.send(method, path, body)
        assert response.status_code < 300, response.text
        return response.json()

    def refusal(self, method, path, body=None):
        response = self.send(method, path, body)
        assert 400 <= response.status_code < 500, response.text
        return response.json()["detail"]

    def claim(self, claim):
        return self.call("get", f"claims/{claim['id']}")

    def amount(self, claim):
        return Decimal(self.claim(claim)["amount"])

    def act(self, claim, name, **body):
        return self.call("post", f"claims/{claim['id']}/actions/{name}", {"reason": "A reason.", **body})

    def deduct(self, claim, path, **body):
        return self.call("post", f"claims/{claim['id']}/{path}", {"reason": "A reason.", **body})

    def file(self, *spans, condition="MOT"):
        [claim] = self.call("post", "claims", {"condition": condition, "spans": list(spans)})["claims"]
        return claim

    def attach(self, path, kinds=KINDS["MOT"]):
        for kind in kinds:
            sent = {"kind": kind, "file": pdf_file(f"{kind}.pdf", f"{kind} of {path}")}
            assert self.client.post(f"/api/v1/{path}/documents", sent).status_code == 201

    def enter_statement(self, figures):
        statement = self.call("post", "cost-statements", figures)
        self.attach(f"cost-statements/{statement['id']}", KINDS["PSM"])
        return statement

    def submit_stated(self, claim, *statements):
        for figures in statements or [OIL_HOUR]:
            self.enter_statement(figures)
        return self.act(claim, "submit")

    def approve(self, claim):
        """With a colleague, and accepting whatever is found."""
        self.act(claim, "approve", accept=FINDING_KINDS)
        return self.colleague().act(claim, "approve")

    def adjust(self, claim, **body):
        self.act(claim, "adjust", **body)
        return self.colleague().act(claim, "adjust")

    def colleague(self):
        return staff_caller("third" if self.user.username == "second" else "second")

    def submit_case(self, case):
        return self.act(self.file(*case["spans"], condition=case["condition"]), "submit")


def clerk_caller(code="ALPHA"):
    return Caller(clerk_of(code))


def staff_caller(name="staff"):
    return Caller(person(name, "staff"))


@once
def submit_oil_hour():
    load_one_hour()
    clerk = clerk_caller()
    return clerk.submit_stated(clerk.file(on_20_may(HOUR)))


@once
def approve_oil_hour():
    claim = submit_oil_hour()
    return staff_caller().approve(claim)
