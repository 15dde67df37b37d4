from tests.support.billing import statement_of
from tests.support.people import api, clerk_of, person


def post(client, path, body):
    return client.post(f"/api/v1/{path}", body, content_type="application/json")


def test_a_statement_is_read_paid_and_corrected(july, staff):
    member, office = api(clerk_of("RETAIL")), api(staff)
    listed = member.get("/api/v1/statements", {"period": "2026-07", "unpaid": True}).json()
    assert listed["count"] == 1
    path = f"statements/{listed['items'][0]['id']}"
    found = member.get(f"/api/v1/{path}").json()
    assert (
        found.items()
        >= {"member": "RETAIL", "period": "2026-07", "due": "2026-08-25", "amount": "75.00"}.items()
    )
    assert (
        found["lines"][0].items()
        >= {"claimant": "ALPHA", "rate_impact": "0.100000", "amount": "25.00"}.items()
    )
    assert (
        found["lines"][0]["shares"][0].items()
        >= {"claim": july[0].reference, "pesos_per_mwh": "100.000000000"}.items()
    )
    assert b"ST-2026-07-0002" in member.get(f"/api/v1/{path}/file?format=csv").getvalue()

    paid = post(office, f"{path}/payments", {"amount": "29.40", "withheld": "0.60", "reference": "B1"})
    assert paid.status_code == 201
    assert (
        paid.json().items()
        >= {
            "statement": "ST-2026-07-0002",
            "amount": "29.40",
            "withheld": "0.60",
            "paid_on": "2026-07-26",
        }.items()
    )
    assert member.get(f"/api/v1/{path}").json().items() >= {"balance": "45.00", "status": "part_paid"}.items()
    certified = post(office, f"payments/{paid.json()['id']}/certificate", {"certificate": "C1"})
    assert certified.json()["certificate"] == "C1"
    claimant, second = api(clerk_of("ALPHA")), api(person("second", "staff"))
    assert [one["balance"] for one in claimant.get("/api/v1/claimant-accounts").json()["items"]] == ["9.80"]
    payout = post(office, "payouts", {}).json()
    assert [one["payee"] for one in payout["payees"]] == ["ALPHA", "BRAVO"]
    assert post(office, f"payouts/{payout['id']}/release", {}).status_code == 409
    assert post(second, f"payouts/{payout['id']}/release", {}).json()["released_by"] == "second"
    [advice] = claimant.get("/api/v1/remittances").json()["items"]
    assert claimant.get(f"/api/v1/remittances/{advice['id']}").json()["rows"][0]["amount"] == "9.80"
    steps = claimant.get(f"/api/v1/claims/{july[0].pk}/billing").json()["items"]
    assert [(step["status"], step["amount"], step["collected"]) for step in steps] == [
        ("part_collected", "325.00", "10.00"),
        *[("scheduled", "25.00", None)] * 3,
    ]

    reversed_ = post(office, f"payments/{paid.json()['id']}/reverse", {"reason": "A mistake."}).json()
    assert reversed_["reversed_at"] == "2026-07-26 09:00"
    body = {"reason": "The wrong member.", "billed_to": "BIG"}
    correction = f"{path}/lines/{found['lines'][0]['id']}/corrections"
    assert post(office, correction, body).status_code == 200
    issued = post(second, correction, body).json()["items"]
    assert [(one["member"], one["amount"], one["balance"]) for one in issued] == [
        ("RETAIL", "-25.00", "0.00"),
        ("BIG", "25.00", "25.00"),
    ]


def test_refusals_have_their_status_and_reason(july, staff, admin):
    path, body = f"statements/{statement_of('RETAIL', '2026-07').pk}", {"amount": "1.00", "reference": "B1"}
    office, other = api(staff), api(clerk_of("BIG"))
    payment = post(office, f"{path}/payments", body).json()["id"]
    for client, change, status, cause in [
        (office, {}, 409, "repeated"),
        (office, {"reference": "B2", "amount": 1.5}, 422, "decimal string"),
        (office, {"reference": "B2", "amount": "1e999999"}, 422, "enter an amount"),
        (office, {"reference": "B2", "paid_on": "soon"}, 422, "not a date"),
        (api(admin), {}, 403, "Only Market Operator staff"),
        (api(clerk_of("RETAIL")), {}, 403, "Only Market Operator staff"),
        (other, {}, 404, "not yours"),
    ]:
        answer = post(client, f"{path}/payments", body | change)
        assert (answer.status_code, cause in answer.json()["detail"]) == (status, True), answer.json()
    for hidden in (path, f"{path}/file", f"payments/{payment}", f"claims/{july[0].pk}/billing"):
        assert other.get(f"/api/v1/{hidden}").status_code == 404
    assert [other.get(f"/api/v1/{name}").json()["count"] for name in ("payments", "remittances")] == [0, 0]
    assert office.get("/api/v1/statements?period=July").status_code == 422
