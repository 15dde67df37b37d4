"""Two made-up months of an oil unit, with a battery beside it and a rival's oil unit.

On the 20th of April and of May 2026 each unit starts, makes 10 MWh an interval from 10:05 to 11:00 at a
price of 5,000, and stops. A statement as `month` gives it burns 30,000 L at ₱60 for those 120 MWh.
"""

from addcom.claims.models import Claim, CostStatement
from addcom.claims.services import findings
from addcom.claims.services.costs import proof
from addcom.claims.services.costs.support import Support
from tests.support.costs import clerk_caller, staff_caller
from tests.support.data import load_csv
from tests.support.snapshots import once

OWNERS = {"OIL_1": "ALPHA", "BATTERY_1": "ALPHA", "RIVAL_1": "BRAVO"}
APRIL, MAY = "2026-04", "2026-05"
ENDS = [f"{10 + minutes // 60}:{minutes % 60:02}" for minutes in range(5, 65, 5)]
FILES = {
    "unit,interval_end,gesq_mwh,il_mw": "{unit},{end},10,120",
    "TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,PRICING_FLAG,LMP,SCHED_MW": "{end},LUZON,{unit},OK,5000,120",
    "TIME_INTERVAL,REGION,RESOURCE_NAME,SO_MW_INSTRUCTION,CATEGORY,MO_REMARKS": (
        "{end},CLUZ,{unit},120,MOT RAISE,SO INSTRUCTION"
    ),
}
CONTRACTS = "unit,buyer,interval_end,bcq_mwh\n"


@once
def load_without_contracts():
    ends = [(unit, f"{period}-20 {end}") for unit in OWNERS for period in (APRIL, MAY) for end in ENDS]
    idle = [f"{unit},{end[:11]}{time},0,0\n" for unit, end in ends[::12] for time in ("10:00", "11:05")]
    load_csv(
        "unit,participant,region,technology,capacity_mw\n"
        "OIL_1,ALPHA,LUZON,oil,120\nBATTERY_1,ALPHA,LUZON,battery,120\nRIVAL_1,BRAVO,LUZON,oil,120\n"
    )
    for header, row in FILES.items():
        rows = [f"{row.format(unit=unit, end=end)}\n" for unit, end in ends]
        load_csv("".join([f"{header}\n", *rows, *(idle if "gesq" in header else [])]))


@once
def load():
    load_without_contracts()
    load_csv(CONTRACTS + "".join(f"RIVAL_1,COOP,{period}-20 10:05,1\n" for period in (APRIL, MAY)))


def purchase(number, period=MAY, **changes):
    line = {"supplier": "Made-up Fuels Corp.", "invoice": number, "date": f"{period}-04"}
    return line | {"quantity": "30000", "amount": "1800000.00"} | changes


def start(time="10:05", kind="startup", amount="20000.00", period=MAY, unit="OIL_1"):
    return {"unit": unit, "kind": kind, "interval_end": f"{period}-20 {time}", "amount": amount}


def month(period=MAY, unit="OIL_1", *, fuel=(), **changes):
    bunker = {
        "name": "bunker",
        "measure": "L",
        "opening": {"quantity": "10000", "amount": "600000.00"},
        "purchases": [purchase(f"F-{period}", period)],
        "closing_quantity": "10000",
    }
    return {
        "period": period,
        "units": [unit],
        "energy_mwh": "120",
        "fuels": [bunker | dict(fuel)],
        "vom": {"rate": "500"},
        "starts": [start(period=period, unit=unit), start("11:00", "shutdown", "10000.00", period, unit)],
    } | changes


def submit(figures, *, proved=True):
    """Enter the statement, and file and submit its unit's hour. Staff tick its lines if it is `proved`."""
    [unit], day = figures["units"], f"{figures['period']}-20"
    clerk = clerk_caller(OWNERS[unit])
    version = CostStatement.objects.get(pk=clerk.enter_statement(figures)["id"]).latest
    for key in proof.proofs(version) if proved else []:
        proof.tick(staff_caller().user, version, key)
    claim = clerk.file({"unit": unit, "first": f"{day} 10:05", "last": f"{day} 11:00"})
    return clerk.act(claim, "submit")


def checklist(claim):
    """Check a claim that the API gave, once it is calculated."""
    return findings.checklist(Support(Claim.objects.get(pk=staff_caller().claim(claim)["id"])))


def found(claim):
    """Give the text of the open findings, by kind."""
    texts = {}
    for own in checklist(claim).open:
        texts[own.kind] = f"{texts.get(own.kind, '')} {own.text}".strip()
    return texts


def approve(claim):
    accepted = list(found(claim))
    staff_caller().act(claim, "approve", accept=accepted)
    approved = staff_caller("second").act(claim, "approve")
    assert approved["state"] == "approved"
    return approved


def lower(claim, line, allowed):
    """Lower the line whose key has `line` in it, in the claim's statement."""
    statement = Claim.objects.get(pk=claim["id"]).statement_versions.get().statement_id
    staff, url = staff_caller(), f"cost-statements/{statement}"
    [key] = [own["line"] for own in staff.call("get", url)["lines"] if line in own["line"]]
    return staff.call("post", f"{url}/cuts", {"line": key, "allowed": allowed, "reason": "Too high."})


@once
def approve_april():
    """Give OIL_1 a benchmark: 250 L and ₱500 a MWh, ₱20,000 a start and ₱10,000 a stop."""
    load()
    approve(submit(month(APRIL)))
