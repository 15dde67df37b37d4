"""Issuing a period's statements: all or nothing, and once."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from celery import shared_task
from django.db.models import Sum

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Organisation, Role, User
from addcom.billing.models import ZERO, Amendment, Line, Portion, Run, Statement
from addcom.billing.rules import dates
from addcom.billing.services import allocations, consumption, ledger, planning, positions, statement_mail
from addcom.billing.services.backlog import WAITS, Backlog, last_issued
from addcom.claims.models import Claim
from addcom.claims.services.workflow import revisions
from addcom.core import clock, market_operator
from addcom.core.db import writing
from addcom.core.errors import Refusal
from addcom.core.manila import day_of, long_date, start_of
from addcom.core.models import Job, Option
from addcom.core.numbers import from_centavos, peso
from addcom.core.words import checked_text, counted
from addcom.market import current
from addcom.market.rules.intervals import period_days

LINE_COLUMNS = (
    *("statement_id", "recovery_id", "kind", "customer", "member_then", "parts", "amount", "weights"),
    *("share_mwh", "shares", "consumption_mwh", "instalment", "instalments"),
)
NO_PAYEE = (
    "The operator's payment details are not set, so a statement could not say whom to pay. "
    "An administrator sets them under Operator's details, or with the command `operator`."
)


@dataclass(frozen=True)
class Result:
    message: str
    waiting: Sequence[planning.RecoveryRow] = ()


def require_ended(period: str) -> None:
    if (last := dates.last_day(period)) >= clock.today():
        raise Refusal(f"The period {period} runs to the end of {long_date(last)}, and is billed after that.")


def claims_of_nothing(period: str) -> list[int]:
    """List the claims approved at ₱0.00 before the period. They have no line, and are settled with it."""
    began = start_of(period_days(period)[0])
    claims = Claim.objects.filter(amount=0, billed_state="", awards__approved_at__lt=began)
    return list(claims.values_list("pk", flat=True))


def _lines(plan: planning.Plan, statements: list[Statement]) -> Iterator[tuple[Any, ...]]:
    statement_of = {(one.member.code, one.amount > 0): one.pk for one in statements}
    for billed in plan.billed:
        recovery, kind = billed.recovery.pk, str(billed.kind)
        for member, customer, then, parts, weights, share_mwh, shares, mwh, number, count in billed.charges:
            amount = sum(parts)
            yield (
                statement_of[member, amount > 0], recovery, kind, customer, then, str(list(parts)), amount,
                weights and str(list(weights)), share_mwh, str(list(shares)), mwh, number, count,
            )  # fmt: skip


def _statements(plan: planning.Plan, run: Run) -> list[Statement]:
    """Make a statement for each member that is charged, then a credit note for each that is credited."""
    members = ledger.organisations(plan.lines)
    unpaid = dict(Statement.objects.unpaid().values_list("member_id").annotate(Sum("balance")))
    held, statements = allocations.credit_held(), []
    for code, centavos in sorted(plan.charged.items()):
        credit = held.get(members[code].pk, ZERO)
        statements.append(
            Statement(
                member=members[code],
                due=run.due,
                amount=from_centavos(centavos),
                unpaid_before=unpaid.get(members[code].pk, ZERO) - min(credit, ZERO),
                credit_before=max(credit, ZERO) - from_centavos(plan.credited[code]),
                ahead=plan.ahead.get(code, {}),
            )
        )
    for code, centavos in sorted(plan.credited.items()):
        amount = from_centavos(centavos)
        statements.append(Statement(member=members[code], amount=amount, unused=-amount))
    for statement in statements:
        if mwh := plan.mwh.get(statement.member.code):
            statement.mwh = f"{mwh:f}"
    return statements


def _advance(billed: planning.Billed, run: Run) -> None:
    """Store a recovery that starts, and note on its portions what this period bills."""
    recovery = billed.recovery
    if billed.status == planning.STARTS:
        recovery.participant = Organisation.objects.get(code=billed.key.claimant)
        recovery.save()
        for portion in billed.portions:
            portion.recovery = recovery
        Portion.objects.bulk_create(billed.portions)
    elif billed.status == planning.CONTINUES:
        recovery.save(update_fields=["issued"])
    Amendment.objects.filter(pk__in=billed.amendments).update(credited_in=run)
    for at, portion in enumerate(recovery.portions.all()):
        charged = sum(charge.parts[at] for charge in billed.charges if charge.parts[at] > 0)
        portion.billed = dict(Counter(portion.billed) + Counter({run.period: charged}))
        if billed.status == planning.CONTINUES:
            portion.ahead.pop(str(recovery.issued), None)
        portion.save()


def _store(plan: planning.Plan, by: User | None, as_is: str) -> str:
    if not market_operator.details().payment_details:
        raise Refusal(NO_PAYEE)
    run = Run.objects.create(
        period=plan.period,
        issued_at=clock.now(),
        issued_by=by,
        due=dates.due_date(plan.period, current.rulebook(), clock.today()),
        amount=from_centavos(plan.charged.total() + plan.credited.total()),
        imports=plan.imports,
        recoveries=plan.recoveries(),
        as_is=as_is,
    )
    for billed in plan.billed:
        _advance(billed, run)
    statements = _statements(plan, run)
    ledger.issue_statements(run, statements)
    ledger.insert(Line, LINE_COLUMNS, _lines(plan, statements))
    issued = counted(len(plan.charged), "statement")
    if plan.credited:
        issued += f" and {counted(len(plan.credited), 'credit note')}"
    text = f"Issued the period {run.period}: {issued}, for {peso(run.amount)}."
    if as_is:
        text += " Any missing consumption was passed over."
    audit.record(by, run, "bill", text, reason=as_is, data={"imports": run.imports}, internal=True)
    started = Portion.objects.filter(recovery__first_period=run.period)
    positions.update_claim_states(started.values_list("award__claim", flat=True))
    allocations.use_credit()
    statement_mail.send_later()
    return text


def _why_closed(period: str) -> str:
    if run := Run.objects.filter(period=period).first():
        return (
            f"The period {period} was issued on {long_date(day_of(run.issued_at))}. Nothing more was billed."
        )
    if period < (last := last_issued()):
        return f"The period {period} has nothing to bill: {last} has been issued since."
    return ""


def issue(period: str, by: User | None = None, previewed: str = "", as_is: str = "") -> Result:
    """Bill a period. One with nothing to bill stays open, until a later one is issued.

    `previewed` is the fingerprint of what the user saw. `as_is` is the reason to pass over missing readings.
    """
    if by is not None:
        require(by, Role.STAFF)
    require_ended(period)
    revisions.compare_pending()
    as_is, previewed = checked_text(as_is), previewed or planning.fingerprint(period)
    plan = planning.plan(period, bool(as_is))
    with writing():
        if closed := _why_closed(period):
            return Result(closed)
        if previewed != planning.fingerprint(period):
            raise Refusal(
                "The data has changed since the period was worked out. Look at it again, then issue it."
            )
        positions.update_claim_states(claims_of_nothing(period))
        text = _store(plan, by, as_is) if plan.billed else f"The period {period} has nothing to bill."
    return Result(text, plan.waiting)


@shared_task(name="bill", title="Issue a billing period")
def issue_as_asked(period: str, user_id: int, previewed: str = "", as_is: str = "") -> None:
    issue(period, User.objects.get(pk=user_id), previewed, as_is)


def request(user: User, period: str, previewed: str = "", as_is: str = "") -> Job:
    """Have a worker issue the period."""
    require(user, Role.STAFF)
    require_ended(period)
    return issue_as_asked.delay_on_commit(period=period, user_id=user.pk, previewed=previewed, as_is=as_is)


def last_job(period: str) -> Job | None:
    return Job.objects.filter(kind="bill", arguments__period=period).order_by("pk").last()


@shared_task(name="billing_ready", title="Tell staff of a period to bill", every=timedelta(hours=1))
def announce() -> None:
    """Tell staff of a period that is ready to issue, or that waits for consumption. It issues nothing."""
    backlog, ended = Backlog.read(), dates.last_ended(clock.today())
    ready, turns = "", []
    waiting = next(backlog.open_periods(ended), "")
    if waiting:
        with consumption.reading() as market:
            ready = backlog.next_to_bill(ended, market)
            turns = backlog.turns(ready or ended, market)
    with writing():
        Option.put(
            WAITS, {award.id: turn.why_not for turn in turns if turn.lacks_data for award in turn.awards}
        )
    if not waiting and ended > backlog.last_issued and claims_of_nothing(ended):
        ready = ended
    if period := ready or (waiting and ended):
        state = "is ready to issue" if ready else "has claims that wait"
        body = "The preview shows what would be billed, and what waits and why."
        url = Run(period=period).get_absolute_url()
        with writing():
            key = f"period:{period}:{bool(ready)}"
            notices.notify(notices.staff(), key, f"The billing period {period} {state}", body, url)
