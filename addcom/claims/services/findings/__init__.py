"""The checklist of a claim. No claim is approved while a finding is open."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import is_dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Claim, State, StatementVersion
from addcom.claims.models.findings import Acceptance
from addcom.claims.rules.findings import KINDS, Accepted, Checklist, Finding, Passed
from addcom.claims.services.costs.support import Support
from addcom.claims.services.findings import benchmarks, invoices, market_data, plant
from addcom.claims.services.findings.case import Case, Problem, Result, parameters_on
from addcom.core import receipts
from addcom.core.db import writing
from addcom.core.errors import Unavailable
from addcom.core.shapes import from_json
from addcom.core.words import checked_text, listed
from addcom.market import current
from addcom.market.rules.intervals import period_days

__all__ = ["Checklist", "Finding", "benchmarks"]

# Each is named after the kind of finding that it gives.
STATEMENT_CHECKS = [
    invoices.unproved_cost,
    invoices.invoice_date,
    invoices.reused_invoice,
    plant.stock_mismatch,
    plant.energy_understated,
    plant.no_benchmark,
    plant.above_benchmark,
    plant.unusual_price,
    plant.unexpected_fuel,
    plant.unseen_start,
]
CLAIM_CHECKS = [market_data.no_contracts, market_data.doubtful_data]
Item = Finding | Passed


def _exact(value: Any) -> Any:
    """Write a figure so that equal values give equal text."""
    if is_dataclass(value):
        return vars(value)
    return str(Fraction(value) if isinstance(value, Decimal) else value)


def _finding(kind: str, problem: Problem, owner: str, prefix: str = "") -> Finding:
    key = hashlib.sha256(json.dumps([kind, owner, problem.figures], default=_exact).encode()).hexdigest()
    return Finding(kind, prefix + problem.text, problem.evidence, problem.operator_only, key)


def _run(check: Callable[[Any], Result], subject: Case | Support) -> Iterator[Item]:
    kind = check.__name__
    if isinstance(subject, Case):
        owner, prefix = f"statement {subject.statement.pk}", f"{subject.version.plant}: "
        state = [subject.version.pk, subject.statement.loaded_mwh]
    else:
        owner, prefix = f"participant {subject.claim.participant_id}", ""
        state = [subject.claim.pk, subject.claim.calculation_id]
    try:
        result = check(subject)
    except Unavailable as cause:
        problem = Problem(str(cause), ["unchecked", *state], operator_only=True)
        yield replace(_finding(kind, problem, owner, prefix), checked=False)
        return
    yield from (_finding(kind, problem, owner, prefix) for problem in result.problems)
    if result.evidence and not result.problems:
        text = prefix + result.evidence
        yield Passed(kind, text if prefix else text[0].upper() + text[1:], result.operator_only)


def _items(support: Support, checked: dict[object, list[Item]]) -> Iterator[Item]:
    """Run every check. `checked` keeps what was found of each statement, for its other claims."""
    claim = support.claim
    if units := support.unstated:
        text = f"No cost of {listed(units, at_most=5)} could be checked, for want of a cost statement."
        yield _finding("unproved_cost", Problem(text, units, [], True), f"claim {claim.pk}")
    parameters = parameters_on(claim.rules_day, support.book)
    for version in support.serving:
        documents = support.counting(version)
        key = version, *documents, *parameters.items()
        if key not in checked:
            case = Case(version, documents, parameters)
            checked[key] = [item for check in STATEMENT_CHECKS for item in _run(check, case)]
        yield from checked[key]
    for check in CLAIM_CHECKS:
        yield from _run(check, support)


def _sort_out(items: Iterable[Item]) -> Checklist:
    in_order = sorted(items, key=lambda item: list(KINDS).index(item.kind))
    findings = {item.key: item for item in in_order if isinstance(item, Finding)}
    answers = Acceptance.objects.in_bulk(findings, field_name="key")
    return Checklist(
        open=[finding for key, finding in findings.items() if key not in answers],
        accepted=[
            Accepted(**vars(finding), by=own.accepted_by, at=own.accepted_at, reason=own.reason)
            for key, finding in findings.items()
            if (own := answers.get(key))
        ],
        passed=[item for item in in_order if isinstance(item, Passed)],
    )


def checklists(supports: Iterable[Support]) -> dict[int, Checklist]:
    """Check these claims on today's data, by id. A statement is checked once for all of them."""
    checked: dict[object, list[Item]] = {}
    return {support.claim.pk: _sort_out(_items(support, checked)) for support in supports}


def checklist(support: Support) -> Checklist:
    return _sort_out(_items(support, {}))


def of_statement(version: StatementVersion) -> Checklist:
    """Check a statement by itself, with all its documents."""
    parameters = parameters_on(period_days(version.figures.period)[0], current.rulebook())
    documents = version.statement.documents.filter(removed_at=None).select_related("file")
    case = Case(version, list(documents), parameters)
    return _sort_out(item for check in STATEMENT_CHECKS for item in _run(check, case))


def for_claimant(found: Checklist) -> Checklist:
    """Keep what rests on the claimant's own data. Staff's reasons may speak of a rival, and are left out."""
    return Checklist(
        open=[own for own in found.open if not own.operator_only],
        accepted=[replace(own, reason="") for own in found.accepted if not own.operator_only],
        passed=[own for own in found.passed if not own.operator_only],
    )


@writing()
def accept(user: User, claim: Claim, findings: Sequence[Finding], reason: str) -> None:
    """Record staff's answer to these findings. It holds for every claim that has the same figures."""
    require(user, Role.STAFF)
    answered = Acceptance.objects.in_bulk([own.key for own in findings], field_name="key")
    wanted = [own for own in findings if own.key not in answered]
    if not wanted:
        return
    reason = checked_text(reason, needed="Give a reason for accepting the findings.")
    answer = {"reason": reason, "accepted_by": user.username, "accepted_at": receipts.received_at()}
    Acceptance.objects.bulk_create(
        Acceptance(key=own.key, kind=own.kind, text=own.text, claim=claim, **answer) for own in wanted
    )
    for kind in dict.fromkeys(own.kind for own in wanted):
        same = [own for own in wanted if own.kind == kind]
        text = f"Accepted: {same[0].heading}. {' '.join(own.text for own in same)}"
        data = {"kind": kind, "keys": [own.key for own in same]}
        audit.record(user, claim, "accept", text, reason=reason, data=data, internal=True)


@writing()
def reopen(user: User, claim: Claim, findings: Sequence[Finding], reason: str) -> None:
    """Take acceptances back. An approval keeps its own copy of them, and so does the audit trail."""
    require(user, Role.STAFF)
    reason = checked_text(reason, needed="Give a reason.")
    for own in Acceptance.objects.filter(key__in=[finding.key for finding in findings]):
        text = f"Opened again what {own.accepted_by} had accepted: {own.text}"
        audit.record(user, claim, "reopen_finding", text, reason=reason, data={"key": own.key}, internal=True)
        own.delete()


def seen_by(support: Support, viewer: User) -> Checklist | None:
    """Return an approved claim's checklist as it was frozen, and any other's as it stands."""
    claim = support.claim
    if claim.state in (State.WITHDRAWN, State.WAIVED, State.NOT_CONFIRMED):
        return None
    if claim.undecided or not claim.awards.exists():
        found = checklist(support)
    elif frozen := claim.valuations.filter(findings__isnull=False).values_list("findings", flat=True).first():
        found = from_json(Checklist, frozen)
    else:
        return None
    return found if viewer.is_operator else for_claimant(found)
