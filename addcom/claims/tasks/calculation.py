"""The jobs that calculate, compare and print, and the rows that show such work as pending."""

from collections.abc import Iterator

from celery import Signature
from django.db.models import F

from addcom.claims.models import Claim
from addcom.claims.models.claim import UNDECIDED
from addcom.claims.services import claim_notices  # noqa: F401
from addcom.claims.services.calculation.calculate import calculate
from addcom.claims.services.workflow import revisions, upgrade
from addcom.core import hooks


@hooks.PENDING.register
def pending() -> Iterator[Signature]:
    if upgrade.waiting().exists():
        yield upgrade.ask_for_statements.s()
    stale = Claim.objects.filter(state__in=UNDECIDED).exclude(calculated_version=F("inputs_version"))
    yield from (calculate.s(claim_id=pk) for pk in stale.values_list("pk", flat=True))
    yield from (
        revisions.compare.s(claim_id=pk) for pk in revisions.uncompared().values_list("pk", flat=True)
    )
