"""Entitlements whose filing deadline passed with no claim."""

from collections import Counter
from collections.abc import Iterator

from django.urls import reverse

from addcom.accounts.models import Organisation
from addcom.breaches import services as breaches
from addcom.breaches.models import Party
from addcom.claims.models import Entitlement, Span
from addcom.claims.rules.deadlines import parameter_for
from addcom.claims.services.entitlements import finding
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.words import counted
from addcom.market.rules import runs
from addcom.market.rules.parameters import PARAMETERS


def _never_filed(rows: list[Entitlement]) -> Counter[tuple[Organisation, str]]:
    """Intervals that were filed late are left out: the register has them under their claim."""
    waived = finding.runs_in(Span.objects.filter(status=Span.Status.WAIVED), rows)
    counts: Counter[tuple[Organisation, str]] = Counter()
    for row in rows:
        counts[row.participant, row.condition] += runs.size(
            runs.subtract(row.unclaimed, waived[row.unit, row.day])
        )
    return +counts


def note_unfiled() -> Iterator[str]:
    """Enter in the register the entitlements whose filing deadline passed with no claim."""
    passed = Entitlement.objects.filter(is_open=False, expiry_noted=False, file_by__lt=clock.today())
    for due in passed.order_by("file_by").values_list("file_by", flat=True).distinct():
        summaries = []
        with writing():
            rows = passed.filter(file_by=due)
            for (participant, condition), count in _never_filed(
                list(rows.select_related("participant"))
            ).items():
                summaries.append(
                    f"{participant} filed no claim in time for "
                    f"{counted(count, 'interval')} under {condition}."
                )
                breaches.record(
                    f"unfiled:{participant.pk}:{condition}:{due}",
                    quietly=True,  # Not claiming is often a choice: a unit may have run at no loss.
                    party=Party.CLAIMANT,
                    step="Never filed",
                    clause=PARAMETERS[parameter_for("filing", condition)].clause,
                    due=due,
                    summary=summaries[-1],
                    url=f"{reverse('entitlements')}?show=past&condition={condition}&file_by={due}",
                    participant=participant,
                )
            rows.update(expiry_noted=True)
        yield from summaries
