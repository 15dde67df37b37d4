"""Issuing a period's statements: all or nothing, and once."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.billing.models import Line, Portion, Run, Statement
from addcom.billing.rules import dates
from addcom.billing.rules.queue import Turn
from addcom.billing.services import inputs, ledger, planning
from addcom.billing.services.backlog import WAITS, Backlog, last_issued
from addcom.claims.models import Claim
from addcom.core import clock, jobs
from addcom.core.db import lock, writing
from addcom.core.errors import Refusal
from addcom.core.manila import day_of, long_date, start_of
from addcom.core.models import Job, Option
from addcom.core.numbers import from_centavos, peso
from addcom.core.words import counted
from addcom.market import current
from addcom.market.rules.intervals import period_days

LINE_COLUMNS = (
    *("statement_id", "recovery_id", "customer", "member_then", "shares", "consumption_mwh"),
    *("instalment", "instalments", "parts", "amount"),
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


def _lines(plan: planning.Plan, statements: dict[str, int]) -> Iterator[tuple[Any, ...]]:
    for billed in plan.billed:
        recovery = billed.recovery.pk
        for customer, member, then, shares, mwh, number, count, parts in billed.charges:
            # A list of whole numbers prints as JSON.
            yield (
                statements[member],
                recovery,
                customer,
                then,
                str(shares),
                mwh,
                number,
                count,
                str(parts),
                sum(parts),
            )


def _store(plan: planning.Plan, by: User | None) -> Outcome:
    totals = {member: from_centavos(centavos) for member, (_, centavos) in plan.by_member().items()}
    run = Run.objects.create(
        period=plan.period,
        issued_at=clock.now(),
        issued_by=by,
        due=dates.due_date(plan.period, current.rulebook()),
        amount=sum(totals.values()),
        imports=plan.imports,
        recoveries=plan.recoveries(),
    )
    known = ledger.organisations([*totals, *(billed.key.claimant for billed in plan.billed)])
    for billed in plan.billed:
        if billed.turn:
            billed.recovery.participant = known[billed.key.claimant]
            billed.recovery.save()
            Portion.objects.bulk_create(
                Portion(award_id=award.id, recovery=billed.recovery, schedule=schedule)
                for award, schedule in zip(billed.turn.awards, billed.schedules, strict=True)
            )
    statements = [Statement(member=known[code], due=run.due, amount=total) for code, total in totals.items()]
    ledger.issue_statements(run, statements)
    ledger.insert(Line, LINE_COLUMNS, _lines(plan, {one.member.code: one.pk for one in statements}))
    text = f"Issued the period {run.period}: {counted(len(statements), 'statement')}, for {peso(run.amount)}."
    audit.record(by, run, "bill", text, data={"imports": run.imports}, internal=True)
    ledger.follow(award.claim_id for billed in plan.billed if billed.turn for award in billed.turn.awards)
    caution = inputs.caution(run.period) if any(billed.turn for billed in plan.billed) else ""
    return Outcome(f"{text} {caution}".strip(), tuple(plan.waiting))


def issue(period: str, by: User | None = None, previewed: str = "") -> Outcome:
    """Bill a period. `previewed` is the fingerprint of what the user saw, which must still hold.

    A period with nothing to bill stays open, so it can be tried again until a later one is issued.
    """
    if by is not None:
        require(by, Role.STAFF)
    require_ended(period)
    with lock("billing"):
        if run := Run.objects.filter(period=period).first():
            when = long_date(day_of(run.issued_at))
            return Outcome(f"The period {period} was issued on {when}. Nothing more was billed.")
        if period < (last := last_issued()):
            return Outcome(f"The period {period} has nothing to bill: {last} has been issued since.")
        plan = planning.plan(period)
        if previewed and previewed != planning.fingerprint(period):
            raise Refusal("The data has changed since the preview. Look at the new one, then issue it.")
        with writing():
            if last_issued() != last:  # The lock above dies with a lost connection.
                raise Refusal("Another period was issued meanwhile. Try again.")
            ledger.follow(claims_of_nothing(period))
            if plan.billed:
                return _store(plan, by)
    return Outcome(f"The period {period} has nothing to bill.", tuple(plan.waiting))


def request(user: User, period: str, previewed: str = "") -> Job:
    """Have a worker issue the period."""
    require(user, Role.STAFF)
    require_ended(period)
    return jobs.enqueue("bill", period=period, user_id=user.pk, previewed=previewed)


def last_job(period: str) -> Job | None:
    return Job.objects.filter(kind="bill", arguments__period=period).order_by("pk").last()


def announce() -> None:
    """Tell staff of a period that is ready to issue, or that waits for consumption. It issues nothing."""
    backlog, ended = Backlog.read(), dates.last_ended(clock.today())
    ready, turns = "", []
    if waiting := next(backlog.open_periods(ended), ""):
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
