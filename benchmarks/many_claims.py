"""How long an act on hundreds of claims, users or jobs holds the write lock.

A plant of 13 units files each unit's day apart for a billing period: 403 claims under one cost statement.
With TEST_DATABASE_URL it runs on that PostgreSQL server, in a database of its own.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from benchmarks import write_lock
from benchmarks.harness import Bench, timed

UNITS, DAYS, PERIOD, TODAY = 13, 31, "2026-06", "2026-07-01 09:00"
MARKET_UNITS, INVITED, COMPANIES, PERIODS = 520, 300, 250, 60
ACTS = (
    "load, file each day, save the statement, add its documents, drop 60 documents, remove a document,"
    " revise the statement, spread totals, submit all, lower a line, lift the cut, retry failed jobs,"
    " set rates for estimates, invite users, file five years, upload 100 documents, insist on 150 files,"
    " drop one on each of 60 statements"
)


def make(folder: str, units: int) -> None:
    write_lock.make(folder, units, "Whole", {"mot": write_lock.LIST.format(category="MOT RAISE")})
    fleet = "".join(f"FLEET_{n},ALPHA,LUZON\n" for n in range(MARKET_UNITS))
    Path(folder, "doubtful").mkdir(exist_ok=True)
    for number in range(150):
        row = f"UNIT_0,{date(2025, 1, 1) + timedelta(days=2 * number)} 10:05,-9999"
        Path(folder, "doubtful", f"{number}.csv").write_text(f"unit,interval_end,gesq_mwh\n{row}\n")
    Path(folder, "fleet.csv").write_text(f"unit,participant,region\n{fleet}")


def _acts(folder: Path, units: int) -> dict[str, Callable[[], Any]]:
    from django.core.files.uploadedfile import SimpleUploadedFile

    from addcom.accounts import invitations
    from addcom.accounts.models import User
    from addcom.accounts.users import add_user
    from addcom.claims.models import Claim, CostStatement
    from addcom.claims.rules.evidence import COSTS
    from addcom.claims.rules.statement import VOM_RATE, Figures, Fuel, Purchase, Stock, VariableCosts
    from addcom.claims.services.costs import dropped_documents, statement_cuts, statements, totals
    from addcom.claims.services.entitlements import estimate_rates
    from addcom.claims.services.filing import documents, month, new_claims
    from addcom.claims.services.filing.hierarchy import ClaimedRun
    from addcom.core.models import Job
    from addcom.market.ingest import load_paths
    from addcom.market.rules.intervals import PER_DAY, parse_slot
    from addcom.ops.monitoring import status

    people = {user.username: user for user in User.objects.all()}
    clerk, staff, admin = map(people.get, ("clerk", "reviewer", "administrator"))
    claims, statement = list(Claim.objects.order_by("pk")), CostStatement.objects.first()
    start, plant = parse_slot(write_lock.FIRST), [f"UNIT_{n}" for n in range(units)]
    bought = Purchase(
        "Made up", "1", date(2026, 6, 1), Decimal(50_000_000) * units * 8, quantity=Decimal(10**7)
    )
    fuel = Fuel("Diesel", "L", Stock(Decimal(0), Decimal(0)), [bought], Decimal(0))
    figures = Figures(PERIOD, plant, Decimal(0), [fuel], VariableCosts(Decimal(200)), [])

    def load() -> None:
        outcomes = load_paths(
            folder / f"{name}.csv" for name in ("units", "fleet", "prices", "generation", "mot")
        )
        assert not any(outcome.refused for outcome in outcomes), outcomes
        for name in ("clerk", "second clerk", "third clerk"):
            add_user(name.replace(" ", "_"), "participant", "ALPHA")
        add_user("reviewer", "staff")
        add_user("administrator", "admin")

    def file_each_day() -> None:
        for first in range(start, start + DAYS * PER_DAY, PER_DAY):
            for unit in plant:
                new_claims.file(clerk, [ClaimedRun(unit, first, first + PER_DAY - 1, "MOT")])

    def paper(name: object) -> SimpleUploadedFile:
        return SimpleUploadedFile(f"{name}.csv", f"made,up\n{name},1\n".encode())

    def drop() -> None:
        sent = [paper(number) for number in range(dropped_documents.MAX_FILES)]
        dropped = dropped_documents.receive(clerk, sent, [statement], needs_vp=False)
        dropped_documents.attach(clerk, [(one.ticket, "invoices", statement.pk) for one in dropped])

    def drop_on_many() -> None:
        plants = [
            statements.save(clerk, replace(figures, units=[f"FLEET_{number}"], energy_mwh=Decimal(1000)))
            for number in range(dropped_documents.MAX_FILES)
        ]
        dropped = dropped_documents.receive(clerk, [paper(own) for own in plants], plants, needs_vp=False)
        chosen = zip(dropped, plants, strict=True)
        dropped_documents.attach(clerk, [(one.ticket, "invoices", own.pk) for one, own in chosen])

    def retry() -> None:
        Job.objects.bulk_create(
            Job(kind="calculate", arguments={"claim_id": claim.pk}, state="failed") for claim in claims
        )
        status.retry(Job.objects.all(), admin)

    def invite() -> None:
        listed = [
            invitations.Invitation(f"Line {n}", f"user{n}", "", "participant", f"COMPANY_{n % COMPANIES}")
            for n in range(INVITED)
        ]
        invitations.invite_all(admin, listed, new_companies=True)

    kinds = ("fuel_report", "invoices", "vom_costs")
    earlier = [start - back * 30 * PER_DAY for back in range(1, PERIODS + 1)]
    return {
        "load": load,
        "file each day": file_each_day,
        "save the statement": lambda: statements.save(clerk, figures),
        "add its documents": lambda: statements.add_documents(
            clerk, statement.pk, [(kind, paper(kind)) for kind in kinds]
        ),
        "drop 60 documents": drop,
        "drop one on each of 60 statements": drop_on_many,
        "remove a document": lambda: statements.remove_document(clerk, statement.documents.last()),
        "revise the statement": lambda: statements.save(
            clerk, replace(figures, vom=VariableCosts(Decimal(250))), statement.pk
        ),
        "spread totals": lambda: totals.spread(
            clerk, [claim.pk for claim in claims], dict.fromkeys(COSTS, Decimal(10**8))
        ),
        "submit all": lambda: month.submit_all(clerk, claims),
        "lower a line": lambda: statement_cuts.lower(
            staff, statement.latest, VOM_RATE, Decimal(100), "Made up"
        ),
        "lift the cut": lambda: statement_cuts.lift(staff, statement.cuts.get(), "Made up"),
        "retry failed jobs": retry,
        "set rates for estimates": lambda: estimate_rates.save(
            clerk, {f"FLEET_{n}": Decimal(9000) for n in range(MARKET_UNITS)}
        ),
        "invite users": invite,
        "upload 100 documents": lambda: documents.upload(
            clerk, claims[-1].pk, "other", list(map(paper, range(100)))
        ),
        "insist on 150 files": lambda: load_paths([folder / "doubtful"], as_is=True),
        "file five years": lambda: new_claims.file(
            clerk, [ClaimedRun("UNIT_0", first, first + 11, "MOT") for first in earlier]
        ),
    }


def act(name: str, folder: str, units: int) -> None:
    """One act, and the jobs that follow it. No PDF is printed."""
    from addcom.core import clock, jobs
    from addcom.core.manila import MANILA

    with clock.pinned(datetime.fromisoformat(TODAY).replace(tzinfo=MANILA)):
        perform = _acts(Path(folder), units)[name]
        with timed(), jobs.inline(leave=["paper"]):
            perform()


def outcome() -> list[int]:
    """The claims under review, the statement's documents on them, and the intervals of the other claims."""
    from addcom.claims.models import Claim, Document

    submitted = Claim.objects.filter(state="under_review")
    documents = Document.objects.filter(claim__in=submitted, replaced_at=None)
    others = Claim.objects.exclude(period=PERIOD)
    return [submitted.count(), documents.count(), sum(claim.spans.size() for claim in others)]


def run(bench: Bench) -> None:
    units = bench.scaled(UNITS)
    folder = bench.make("plant", make, units)
    with bench.home_on_either_database() as home:
        holds = {
            name: bench.call(name, act, name, folder, units, home=home).longest_hold
            for name in ACTS.split(", ")
        }
        found = bench.call("", outcome, home=home).result
    bench.same("Claims, documents and intervals", found, [units * DAYS, units * DAYS * 62, PERIODS * 12])
    for name, seconds in holds.items():
        bench.at_most(f"The longest hold in seconds: {name}", seconds, 0.25)
