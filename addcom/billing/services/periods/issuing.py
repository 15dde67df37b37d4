"""Issuing a period's statements: all or nothing, and once."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat
from typing import Any

from django.db.models import Sum

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.billing.models import ZERO, Line, Portion, Reduction, Run, Statement
from addcom.billing.rules import dates
from addcom.billing.rules.queue import Turn
from addcom.billing.services.books import ledger, positions
from addcom.billing.services.collection import allocations
from addcom.billing.services.exports import statement_mail
from addcom.billing.services.periods import inputs, planning
from addcom.billing.services.periods.backlog import WAITS, Backlog, last_issued, last_reduction
from addcom.claims.models import Claim
from addcom.core import bulk, clock, jobs
from addcom.core.db import writing
from addcom.core.errors import Refusal
from addcom.core.manila import day_of, long_date, start_of
from addcom.core.models import Job, Option
from addcom.core.numbers import from_centavos, peso
from addcom.core.words import counted
from addcom.market import current
from addcom.market.rules.intervals import period_days

LINE_COLUMNS = (
    *("statement_id", "recovery_id", "customer", "member_then", "shares", "consumption_mwh"),
    *("instalment", "instalments", "parts", "amount", "share_mwh"),
)


@dataclass(frozen=True)
class Outcome:
    message: str
    waiting: tuple[Turn, ...] = ()


def require_ended(period: str) -> None:
    if (last := dates.last_day(period)) >= clock.today():
        raise Refusal(f"The period {period} runs to the end of {long_date(last)}, and is billed after that.")


def claims_of_nothing(period: str) -> list[int]:
    """Claims approved at ₱0.00 before the period. They have no line, and are settled with it."""
    began = start_of(period_days(period)[0])
    claims = Claim.objects.filter(amount=0, billed_state="", awards__approved_at__lt=began)
    return list(claims.values_list("pk", flat=True))


def _lines(plan: planning.Plan, statements: list[Statement]) -> Iterator[tuple[Any, ...]]:
    charged = {one.member.code: one.pk for one in statements if one.amount > 0}
    credited = {one.member.code: one.pk for one in statements if one.amount < 0}
    for billed in plan.billed:
        columns = billed.charges.columns()
        statement_of = credited if billed.reductions else charged
        yield from zip(
            [statement_of[member] for member in columns.billed_to], repeat(billed.recovery.pk), *columns[1:]
        )


def _statements(plan: planning.Plan, run: Run) -> list[Statement]:
    """One for each member that is charged, then a credit note for each that is credited."""
    members = ledger.organisations(plan.lines)
    unpaid = dict(Statement.objects.unpaid().values_list("member_id").annotate(Sum("balance")))
    held = allocations.credit_held(Statement.objects.all())
    statements = [
        Statement(
            member=members[code],
            due=run.due,
            amount=from_centavos(centavos),
            unpaid_before=unpaid.get(members[code].pk, ZERO),
            credit_before=held.get(members[code].pk, ZERO) - from_centavos(plan.credited.get(code, 0)),
            ahead=plan.ahead.get(code, {}),
        )
        for code, centavos in sorted(plan.charged.items())
    ]
    notes = [
        Statement(member=members[code], amount=from_centavos(centavos), unused=from_centavos(-centavos))
        for code, centavos in sorted(plan.credited.items())
    ]
    return statements + notes


def _store(plan: planning.Plan, by: User | None) -> Outcome:
    run = Run.objects.create(
        period=plan.period,
        issued_at=clock.now(),
        issued_by=by,
        due=dates.due_date(plan.period, current.rulebook()),
        amount=from_centavos(sum(billed.centavos for billed in plan.billed)),
        imports=plan.imports,
        recoveries=plan.recoveries(),
    )
    claimants = ledger.organisations(billed.key.claimant for billed in plan.billed)
    started = []
    for billed in plan.billed:
        if billed.reductions:
            Reduction.objects.filter(pk__in=billed.reductions).update(credited_in=run)
        if billed.turn:
            billed.recovery.participant = claimants[billed.key.claimant]
            billed.recovery.save()
            Portion.objects.bulk_create(
                Portion(award_id=award.id, recovery=billed.recovery, schedule=schedule)
                for award, schedule in zip(billed.turn.awards, billed.schedules, strict=True)
            )
            started += [award.claim_id for award in billed.turn.awards]
    statements = _statements(plan, run)
    ledger.issue_statements(run, statements)
    bulk.insert(Line, LINE_COLUMNS, _lines(plan, statements))
    issued = counted(len(plan.charged), "statement")
    if plan.credited:
        issued += f" and {counted(len(plan.credited), 'credit note')}"
    text = f"Issued the period {run.period}: {issued}, for {peso(run.amount)}."
    audit.record(by, run, "bill", text, data={"imports": run.imports}, internal=True)
    positions.begin_billing(started)
    allocations.allocate_later()
    statement_mail.send_later()
    caution = inputs.caution(run.period) if started else ""
    return Outcome(f"{text} {caution}".strip(), tuple(plan.waiting))


def issue(period: str, by: User | None = None, previewed: str = "") -> Outcome:
    """Bill a period. `previewed` is the fingerprint of what the user saw, which must still hold.

    A period with nothing to bill stays open, so it can be tried again until a later one is issued.
    """
    if by is not None:
        require(by, Role.STAFF)
    require_ended(period)
    with allocations.billing_lock():
        if run := Run.objects.filter(period=period).first():
            when = long_date(day_of(run.issued_at))
            return Outcome(f"The period {period} was issued on {when}. Nothing more was billed.")
        if period < (last := last_issued()):
            return Outcome(f"The period {period} has nothing to bill: {last} has been issued since.")
        adjusted = last_reduction()
        plan = planning.plan(period)
        if previewed and previewed != planning.fingerprint(period):
            raise Refusal("The data has changed since the preview. Look at the new one, then issue it.")
        with writing():
            if last_issued() != last:  # The lock above dies with a lost connection.
                raise Refusal("Another period was issued meanwhile. Try again.")
            if last_reduction() != adjusted:
                raise Refusal("A claim was adjusted while the period was being worked out. Try again.")
            positions.update_claim_states(claims_of_nothing(period))
            if plan.billed:
                return _store(plan, by)
    return Outcome(f"The period {period} has nothing to bill.", tuple(plan.waiting))


def request(user: User, period: str, previewed: str = "") -> Job:
    """Have a worker issue the period."""
    require(user, Role.STAFF)
    require_ended(period)
    return jobs.queue(issue_as_asked, period=period, user_id=user.pk, previewed=previewed)


def issue_as_asked(period: str, user_id: int, previewed: str = "") -> None:
    issue(period, User.objects.get(pk=user_id), previewed)


def last_job(period: str) -> Job | None:
    return Job.objects.filter(kind="bill", arguments__period=period).order_by("pk").last()


def announce() -> None:
    """Tell staff of a period that is ready to issue, or that waits for consumption. It issues nothing."""
    backlog, ended = Backlog.read(), dates.last_ended(clock.today())
    ready, turns = "", []
    waiting = next(backlog.open_periods(ended), "")
    if waiting:
        with inputs.reading() as market:
            ready = backlog.next_to_bill(ended, market)
            turns = backlog.turns(ready or ended, market)
    with writing():
        Option.put(
            WAITS, {award.id: turn.why_not for turn in turns if turn.lacks_data for award in turn.awards}
        )
    if not waiting and ended > backlog.last_issued and claims_of_nothing(ended):
        ready = ended
    if period := ready or (waiting and ended):
        state = "is ready to issue" if ready else "waits for consumption data"
        body = "The preview shows what would be billed, and what waits and why."
        url = Run(period=period).get_absolute_url()
        with writing():
            key = f"period:{period}:{bool(ready)}"
            notices.notify(notices.staff(), key, f"The billing period {period} {state}", body, url)
