"""A change that was planned before the lock leaves exactly the spans that were wanted."""

import random
from copy import copy
from datetime import date

import pytest

from addcom.claims.models import Span
from addcom.claims.services.calculation import verification
from addcom.claims.services.filing import span_changes
from tests.support import desk

COLUMNS = (*span_changes.PLACE, *span_changes.STANDING)
CHOICES = {
    "status": Span.Status.values,
    "held": [True, False],
    "reason": ["", "Made up"],
    "file_by": [None, date(2026, 6, 3)],
}


@pytest.fixture
def claim(db, travel):
    travel("2026-05-25 09:00")
    desk.load_hour()
    return desk.file_hour(next(iter(desk.OWNERS)))


def described(spans):
    return sorted(([getattr(span, name) for name in COLUMNS] for span in spans), key=str)


def test_whatever_is_added_removed_or_amended_the_rest_stays(claim):
    chance, (model,) = random.Random(7), claim.spans.all()
    for _ in range(40):
        old = list(claim.spans.all())
        by_first, new = {span.first: span for span in old}, []
        for first in chance.sample(range(12), 9):
            span = copy(by_first.get(first, model))
            span.first = span.last = first
            for name in chance.sample(sorted(CHOICES), chance.randrange(2)):
                setattr(span, name, chance.choice(CHOICES[name]))
            new.append(span)
        span_changes.write(claim, span_changes.between(old, new))
        assert described(claim.spans.all()) == described(new)


def test_verify_finds_spans_of_no_claim(claim):
    assert list(verification.faults()) == []
    claim.spans.update(claim_id=claim.pk + 1)
    assert list(verification.faults()) == [
        f"Intervals belong to a claim with the id {claim.pk + 1}, but there is no such claim."
    ]
