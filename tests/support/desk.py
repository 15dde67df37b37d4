"""The worked hour of an oil unit, with a coal unit beside it and a rival's oil unit. All of it is made up.

On 20 May 2026, from 10:05 to 11:00, each oil unit makes 10 MWh an interval. The price is 5,000 for the
first six intervals and 25,000 for the last six.
"""

import tempfile
from datetime import date
from decimal import Decimal
from pathlib import Path

from addcom.claims.rules.statement import Figures, Fuel, Purchase, Stock, VariableCosts
from addcom.claims.services.calculation.calculate import calculate
from addcom.claims.services.costs import statements
from addcom.claims.services.filing import new_claims
from addcom.claims.services.workflow import actions
from tests.support.claims import KINDS, pdf_file, span
from tests.support.data import load
from tests.support.people import clerk_of
from tests.support.snapshots import once

OWNERS = {"OIL_1": "ALPHA", "COAL_1": "ALPHA", "RIVAL_1": "BRAVO"}
ENDS = [f"{10 + minutes // 60}:{minutes % 60:02}" for minutes in range(5, 65, 5)]
UNITS = """unit,participant,region,technology,capacity_mw
OIL_1,ALPHA,LUZON,oil,120
COAL_1,ALPHA,LUZON,coal,120
RIVAL_1,BRAVO,LUZON,oil,120
"""


@once
def load_hour():
    generation = ["unit,interval_end,gesq_mwh,il_mw,price"]
    raised = ["TIME_INTERVAL,REGION,RESOURCE_NAME,SO_MW_INSTRUCTION,CATEGORY,MO_REMARKS"]
    for unit in OWNERS:
        for number, end in enumerate(ENDS):
            generation.append(f"{unit},2026-05-20 {end},10,120,{5_000 if number < 6 else 25_000}")
            raised.append(f"05/20/2026 {end},CLUZ,{unit},120,MOT RAISE,SO INSTRUCTION")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "units.csv").write_text(UNITS)
        Path(folder, "generation.csv").write_text("\n".join(generation) + "\n")
        Path(folder, "mot.csv").write_text("\n".join(raised) + "\n")
        load(Path(folder))


def clerk(claim):
    return clerk_of(claim.participant.code)


def file_hour(*units, first="10:05", last="11:00"):
    wanted = [span(unit, f"2026-05-20 {first}", f"2026-05-20 {last}") for unit in units]
    [claim] = new_claims.file(clerk_of(OWNERS[units[0]]), wanted)
    return claim


def with_costs(unit, rate=18_000, **times):
    """A filed claim, and its plant's statement at this rate with the documents."""
    state(Figures("2026-05", [unit], Decimal(120), [], VariableCosts(Decimal(rate)), []))
    return calculate(file_hour(unit, **times).pk)


def submitted(claim):
    return actions.submit(clerk(claim), calculate(claim.pk).pk)


def purchase(number, supplier="Made-up Fuels"):
    return Purchase(supplier, number, date(2026, 4, 28), Decimal(12_000_000), quantity=Decimal(200_000))


def plant(unit, period="2026-05", *, energy=1000, opening=(150_000, 9_000_000), closing=50_000, bought=None):
    """As given, it burns 300,000 L at ₱60 for 1,000 MWh: ₱18,000/MWh. It closes with ₱3,000,000 of fuel."""
    purchases = [purchase(f"{unit}-{period}")] if bought is None else bought
    fuel = Fuel("bunker", "L", Stock(*map(Decimal, opening)), purchases, Decimal(closing))
    return Figures(period, [unit], Decimal(energy), [fuel], VariableCosts(Decimal(0)), [])


def state(plant_figures, *, invoice=None):
    """Save a cost statement with its documents."""
    user = clerk_of(OWNERS[plant_figures.units[0]])
    saved = statements.save(user, plant_figures)
    texts = {
        kind: invoice if invoice and kind == "invoices" else f"{kind} of {saved}" for kind in KINDS["MOT"]
    }
    statements.add_documents(
        user, saved.pk, [(kind, pdf_file(f"{kind}.pdf", text)) for kind, text in texts.items()]
    )
    return saved
