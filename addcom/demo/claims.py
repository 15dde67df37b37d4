"""The demo's claims: one in every state, each taken there by the real services."""

from decimal import Decimal

from addcom.accounts.models import Role, User
from addcom.claims.rules.findings import KINDS
from addcom.claims.services.calculation import calculate
from addcom.claims.services.filing import discrepancies, new_claims
from addcom.claims.services.filing.hierarchy import ClaimedRun
from addcom.claims.services.workflow import actions, approval, casework, disputes
from addcom.claims.tasks import sweep
from addcom.core import jobs
from addcom.demo import cost_statements
from addcom.demo.market import SPELLS, UNITS, Spell
from addcom.demo.world import World

SLIPS = {"in review": "listed twice", "urgent": "altered"}  # For findings to point out.


class Story:
    """Claims are named by their spell. `after` counts days from the spell's trading day."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.claims: dict[str, int] = {}
        self.clerks = {
            "DEMO_POWER": world.add_user(
                "clerk", Role.PARTICIPANT, "Participant with oil and renewable plants", "DEMO_POWER"
            ),
            "DEMO_ENERGY": world.add_user("rival", Role.PARTICIPANT, "Another participant", "DEMO_ENERGY"),
        }

    def clerk(self, name: str) -> User:
        return self.clerks[UNITS[SPELLS[name].unit][0]]

    def wanted(self, spell: Spell) -> ClaimedRun:
        return ClaimedRun(spell.unit, *spell.run(self.world), spell.condition)

    def file(self, name: str, after: int = 2) -> int:
        with self.world.at(SPELLS[name].days_ago - after):
            [claim] = new_claims.file(self.clerk(name), [self.wanted(SPELLS[name])])
            calculate.calculate(claim.pk)
        self.claims[name] = claim.pk
        return claim.pk

    def submit(self, name: str, after: int = 5) -> int:
        claim, spell = calculate.calculate(self.file(name)), SPELLS[name]
        with self.world.at(spell.days_ago - after):
            started_at, _ = spell.run(self.world)
            cost_statements.enter(self.clerk(name), spell.unit, claim.period, started_at, SLIPS.get(name, ""))
            calculate.calculate(claim.pk)
            actions.submit(self.clerk(name), claim.pk)
        return claim.pk

    def decide(self, name: str, after: int, refusal: str = "") -> int:
        claim_id, staff = self.submit(name), self.world.staff
        with self.world.at(SPELLS[name].days_ago - after):
            casework.assign(staff, claim_id, staff)
            if refusal:
                actions.disapprove(staff, claim_id, refusal)
            else:
                jobs.drain("read_documents")
                for user in (staff, self.world.second):
                    approval.approve(
                        user, claim_id, "Made up: the figures agree with the plant's heat rate.", None, KINDS
                    )
        return claim_id


def seed(world: World) -> None:
    story, staff = Story(world), world.staff
    for name, after in (("staggered", 12), ("small", 9), ("queued", 14), ("approved", 16)):
        story.decide(name, after)
    story.file("lapsed")
    for name in ("dismissed", "disputed", "disapproved"):
        story.decide(name, 15, "The invoices are for another month's fuel.")
    for name in ("dismissed", "disputed"):
        with world.at(SPELLS[name].days_ago - 20):
            disputes.dispute(
                story.clerk(name), story.claims[name], "That fuel was still in stock on the day."
            )
    with world.at(45):
        disputes.rule(
            staff, story.claims["dismissed"], "Made-up ruling: the inventory does not support the claim."
        )
    story.file("waived", after=45)
    story.file("withdrawn")
    with world.at(35):
        actions.withdraw(
            story.clerk("withdrawn"), story.claims["withdrawn"], "Filed before the costs were known."
        )
    # "capped" has no finding, since its plant has a benchmark and its documents prove every line.
    for name in ("deemed", "urgent", "capped", "in review", "returned"):
        story.submit(name, after=7)
    story.file("filed")
    with world.at(2):
        actions.send_back(staff, story.claims["returned"], "The fuel report is not signed.")
        casework.write(staff, story.claims["in review"], "One invoice is listed twice. Is there a second?")
        casework.write(
            staff, story.claims["in review"], "Check this against last month's rate.", internal=True
        )
        missed = story.wanted(Spell("DEMO_DIESEL_2", "MOT", 4, 15, 16))
        new_claims.file(story.clerk("filed"), [missed])
        discrepancies.report(
            story.clerk("filed"), missed, Decimal(30), world.day(3), "The raise at 15:00 is not in it."
        )
    sweep()
