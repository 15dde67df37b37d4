"""Everything that can be done to a claim, in one table.

A row gives the button, the API's route, the state machine and its diagram. To add an action, add a row
here, and its handler to `services/workflow/actions.py`.
"""

from dataclasses import dataclass

CLAIMANT, STAFF, ADMIN = ("participant",), ("staff",), ("admin",)
UNDECIDED = ("filed", "under_review")
AWARDED = ("approved", "billing", "settled")
ADVERSE = ("disapproved", "deemed_disapproved", "lapsed", "waived", "not_confirmed")
PLAIN_FORM = "claim_action"  # The page that asks for a reason and nothing else.


@dataclass(frozen=True)
class Action:
    name: str  # Also the name of the method on `Claim`, and of the entry in the history.
    label: str
    sources: tuple[str, ...]
    target: str | None  # None where the claim keeps its state.
    by: tuple[str, ...] = ()  # With no role, only the clock, new data or billing does it.
    needs_reason: bool = False
    page: str = PLAIN_FORM  # The route of its form.
    consequence: str = ""  # What its form says will happen.
    headline: str = ""  # How a notice tells of it, after the claim's reference.
    tone: str = ""  # Of its button.
    public_name: str = ""  # In routes, where that is not `name`.

    @property
    def slug(self) -> str:
        return self.public_name or self.name


TABLE = [
    Action("file", "File", ("draft",), "filed", (*CLAIMANT, *STAFF)),
    Action(
        "submit",
        "Submit for review",
        ("filed",),
        "under_review",
        CLAIMANT,
        consequence="This starts the decision clock, and fixes the costs as they now stand. "
        "After it you cannot replace a document.",
    ),
    Action(
        "approve",
        "Approve",
        ("under_review",),
        "approved",
        STAFF,
        page="claim_approve",
        consequence="Once two people have approved, the calculation is frozen and goes to billing.",
    ),
    Action(
        "send_back",
        "Return as incomplete",
        ("under_review",),
        "filed",
        STAFF,
        needs_reason=True,
        consequence="The decision clock stops, and starts anew at the next submission. "
        "Say what is incomplete.",
        headline="was returned to you",
        tone="quiet",
        public_name="return",
    ),
    Action(
        "disapprove",
        "Disapprove",
        ("under_review",),
        "disapproved",
        STAFF,
        needs_reason=True,
        consequence="The claimant gets a notice with your reason, and may dispute it.",
        tone="danger",
    ),
    Action(
        "withdraw",
        "Withdraw",
        UNDECIDED,
        "withdrawn",
        CLAIMANT,
        consequence="This cannot be undone. The intervals can be claimed again only until their "
        "filing deadline.",
        tone="danger",
    ),
    Action(
        "dispute",
        "Dispute",
        (*ADVERSE, *AWARDED),
        "disputed",
        CLAIMANT,
        needs_reason=True,
        consequence="Say what you dispute, and why. Staff will record the ruling of the dispute "
        "process here.",
        tone="quiet",
    ),
    Action(
        "adjust",
        "Adjust the amount",
        AWARDED,
        None,
        STAFF,
        needs_reason=True,
        page="claim_adjust",
        consequence="The claim is calculated again from today's data and the costs that were allowed. "
        "The first decision stays on record.",
        headline="was adjusted",
        tone="quiet",
    ),
    Action(
        "reinstate",
        "Reinstate",
        ("lapsed", "waived"),
        "filed",
        ADMIN,
        needs_reason=True,
        consequence="The claim goes on, and the claimant has time again for whatever it lacks.",
        headline="was reinstated",
    ),
    Action("resume_review", "Reinstate", ("deemed_disapproved",), "under_review", ADMIN, needs_reason=True),
    Action("award", "Record an award", ("disputed",), "approved", STAFF, needs_reason=True),
    Action(
        "correct_award",
        "Correct the award",
        AWARDED,
        None,
        STAFF,
        needs_reason=True,
        page="claim_correct_award",
        consequence="For an award that was recorded wrongly. The first record stays in the history.",
        headline="had its award corrected",
        tone="quiet",
    ),
    Action("dismiss", "Record a dismissal", ("disputed",), "dismissed", STAFF, needs_reason=True),
    Action("uphold_approval", "Record a dismissal", ("disputed",), "approved", STAFF, needs_reason=True),
    Action("waive", "Filed too late", UNDECIDED, "waived"),
    Action("close", "No file confirms it", UNDECIDED, "not_confirmed", headline="was not confirmed"),
    Action("reopen", "A revised file confirms it", ("not_confirmed",), "filed", headline="is open again"),
    Action("lapse", "Document period ends", ("filed",), "lapsed", headline="has lapsed"),
    Action("deem_disapproved", "Decision period ends", ("under_review",), "deemed_disapproved"),
    Action("bill", "Bill", ("approved", "settled"), "billing"),
    Action("settle", "Collect in full", ("approved", "billing"), "settled"),
]
BY_NAME = {action.name: action for action in TABLE}
