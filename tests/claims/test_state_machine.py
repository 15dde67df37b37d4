"""Random acts, files, holidays and clock jumps never break the four promises of a claim."""

from collections import Counter
from datetime import datetime, timedelta
from itertools import cycle

import pytest
from django.db import transaction
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from addcom.claims.models import Award, Claim, Document, Entitlement, Span
from addcom.claims.services.deadlines import rule_changes
from addcom.claims.services.filing import documents, new_claims
from addcom.claims.services.filing.hierarchy import ClaimedRun
from addcom.claims.services.review import verification
from addcom.claims.services.workflow import actions, disputes
from addcom.claims.tasks import sweep
from addcom.core import clock, files, jobs
from addcom.core.errors import Refusal
from addcom.core.manila import day_of, stamp
from addcom.market import current
from addcom.market.rules.intervals import end_time, parse_slot
from tests.support.claims import adjust, approve, award, complete, pdf_bytes, pdf_file, strike, submit
from tests.support.data import load_csv

FIRST = parse_slot("2026-05-25 22:05")
SLOTS = st.integers(FIRST - 2, FIRST + 31)
CONDITIONS = st.sampled_from(["AP", "SEC", "PSM", "MRU", "MOT"])
PICK = st.integers(0, 50)
FILES = [
    "TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,RESOURCE_TYPE,CLEARED_PRICE\n{at},LUZON,OIL_1,G,{n}",
    "TIME_INTERVAL,REGION,RESOURCE_NAME,SO_MW_INSTRUCTION,CATEGORY,MO_REMARKS\n"
    "{at},CLUZ,OIL_1,{n},THERMAL LIMITS,SO",
    "condition,region,first_interval,last_interval\nAP,LUZON,{at},{at}",
    "unit,interval_end,gesq_mwh,il_mw\nOIL_1,{at},{n},100",
]


def attempt(act, *arguments):
    """The act's result, or None if it was refused. Its jobs have run either way."""
    try:
        with jobs.inline():
            return act(*arguments)
    except Refusal:
        return None


@pytest.mark.slow
def test_the_promises_hold(market, travel, clerk, staff, admin):
    reached = Counter()
    openings = cycle(
        ["under_review", "approved", "waived", "withdrawn", "deemed_disapproved", "under_review"]
    )

    class Market(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.savepoint = transaction.savepoint()
            self.sent, self.frozen, self.receipts = {}, {}, set()
            travel("2026-06-01 09:00")

        def teardown(self):
            reached.update(Claim.objects.values_list("state", flat=True))
            transaction.savepoint_rollback(self.savepoint)

        def pick(self, number):
            claims = list(Claim.objects.order_by("pk"))
            return claims[number % len(claims)]

        @initialize(first=SLOTS)
        def begin(self, first):
            """The runs start from each of these in turn, so that none is left to chance."""
            opening = next(openings)
            if opening == "waived":
                travel("2027-06-01 09:00")
            self.file(min(max(first, FIRST), FIRST + 8), 9 if opening == "under_review" else 0, "MOT")
            attempt(submit, self.pick(0))
            if opening == "approved":
                attempt(approve, self.pick(0))
            elif opening == "withdrawn":
                attempt(actions.withdraw, clerk, self.pick(0).pk)
            elif opening == "deemed_disapproved":
                self.jump(60, "00:00:00", swept=True)
            reached.update(Claim.objects.values_list("state", flat=True))

        @rule(first=SLOTS, more=st.integers(0, 8), condition=CONDITIONS)
        def file(self, first, more, condition):
            if attempt(new_claims.file, clerk, [ClaimedRun("OIL_1", first, first + more, condition)]):
                self.receipts.add(clock.now())

        @rule(number=PICK)
        def complete(self, number):
            attempt(complete, self.pick(number))

        @rule(number=PICK)
        def upload(self, number):
            text = f"proof {len(self.sent)}"
            for document in (
                attempt(documents.upload, clerk, self.pick(number).pk, "other", [pdf_file(text=text)]) or []
            ):
                self.sent[document.pk] = pdf_bytes(text)

        @rule(number=PICK, name=st.sampled_from([*actions.BY_SLUG, "approve", "submit"]))
        def act(self, number, name):
            before = self.pick(number)
            user = {"participant": clerk, "staff": staff, "admin": admin}[actions.BY_SLUG[name].by[0]]
            alone = [actions.HANDLERS[actions.BY_SLUG[name].name], user, before.pk, "A reason.", None]
            if attempt(*{"approve": [approve, before], "adjust": [adjust, before]}.get(name, alone)):
                claim, book = Claim.objects.get(pk=before.pk), current.rulebook()
                if name in ("submit", "return"):
                    assert clock.today() <= claim.deadline("documents", book).last_day
                if name in ("approve", "disapprove"):
                    period = "decision_SEC" if claim.condition == "SEC" else "decision"
                    assert clock.today() <= book.deadline(period, day_of(claim.submitted_at)).last_day

        @rule(number=PICK, slot=SLOTS)
        def strike(self, number, slot):
            attempt(strike, self.pick(number), "OIL_1", (slot, slot))

        @rule(number=PICK, total=st.sampled_from([None, 1, 10**8]))
        def rule_on(self, number, total):
            if total:
                attempt(award, self.pick(number), total)
            else:
                attempt(disputes.rule, staff, self.pick(number).pk, "A ruling.")

        @rule(layout=st.sampled_from(FILES), slot=SLOTS, number=st.integers(1, 99))
        def load(self, layout, slot, number):
            load_csv(layout.format(at=stamp(end_time(slot)), n=number))

        @rule(days=st.integers(-12, 12))
        def add_holiday(self, days):
            attempt(rule_changes.add_holiday, admin, clock.today() + timedelta(days=days), "Typhoon")

        @rule(
            days=st.sampled_from([1, 7, 21, 60]),
            time=st.sampled_from(["00:00:00", "23:59:59"]),
            swept=st.booleans(),
        )
        def jump(self, days, time, swept):
            travel(datetime.fromisoformat(f"{clock.today() + timedelta(days=days)} {time}"))
            if swept:
                attempt(sweep)

        @invariant()
        def no_interval_is_in_two_live_claims(self):
            live = Span.objects.exclude(claim__state="withdrawn").exclude(status="waived", held=False)
            held = Counter(slot for span in live for slot in range(span.first, span.last + 1))
            assert max(held.values(), default=1) == 1
            for row in Entitlement.objects.filter(unit="OIL_1"):
                entitled = {slot for first, last in row.runs for slot in range(first, last + 1)}
                assert row.unclaimed_count == len(entitled - held.keys())

        @invariant()
        def no_late_interval_counts(self):
            for span in Span.objects.filter(status="confirmed", file_by__isnull=False).select_related(
                "claim"
            ):
                assert span.claim.received_at in self.receipts
                assert day_of(span.claim.received_at) <= span.file_by

        @invariant()
        def no_frozen_figure_changes(self):
            for own in Award.objects.exclude(valuation=None):
                figures = (
                    own.amount,
                    own.claim.condition,
                    own.valuation.breakdown,
                    files.read(own.valuation.calculation.file),
                )
                assert self.frozen.setdefault(own.pk, figures) == figures
            assert list(verification.faults()) == []

        @invariant()
        def no_document_is_lost(self):
            kept = Document.objects.filter(pk__in=self.sent)
            assert {document.pk: files.read(document.file) for document in kept} == self.sent

    run_state_machine_as_test(Market, settings=settings(max_examples=12, stateful_step_count=25))
    assert {"approved", "deemed_disapproved", "waived", "withdrawn"} <= reached.keys()
