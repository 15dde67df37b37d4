"""Stored values that a claim uses, and that cannot be true. This reads the interval store."""

from django.core.cache import cache

from addcom.claims.models import Claim, Span
from addcom.claims.services.calculation import valuing
from addcom.market.ingest.plausibility import doubts_about
from addcom.market.rules import runs

KEPT_FOR_SECONDS = 600  # A unit's capacity can be corrected while its calculation stays the same.
RUNS_TOLD_APART = 12


def _examine(claim: Claim, imports: list[int] | None) -> list[str]:
    """One look covers all. If it finds something, a look at each run leaves out what lies between them."""
    counted = valuing.intervals_in(claim, Span.Status.CONFIRMED)
    spans = [(unit, first, last) for unit, own in counted.items() for first, last in own]
    if not spans:
        return []
    whole = runs.merge(span[1:] for span in spans)
    found = doubts_about(counted, whole[0][0], whole[-1][1], imports=imports)
    if not found or not 1 < len(spans) <= RUNS_TOLD_APART:
        return found
    return [
        doubt for unit, first, last in spans for doubt in doubts_about([unit], first, last, imports=imports)
    ]


def doubts_of(claim: Claim) -> list[str]:
    """Of a decided claim, about the data that it was decided on."""
    calculation = claim.calculation
    if calculation is None or not calculation.counted or claim.quantity_is_stale:
        return []
    key = f"doubts:{claim.filing}:{calculation.pk}:{claim.inputs_version}:{claim.undecided}"
    imports = None if claim.undecided else calculation.imports
    return cache.get_or_set(key, lambda: _examine(claim, imports), KEPT_FOR_SECONDS) or []
