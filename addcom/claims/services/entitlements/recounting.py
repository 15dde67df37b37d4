"""Keeping each entitlement's unclaimed intervals right as claims take and free them."""

from collections.abc import Collection

from addcom.claims.models import Entitlement
from addcom.claims.services.entitlements import finding
from addcom.claims.services.entitlements.finding import UnitDay
from addcom.core import jobs
from addcom.market.rules import runs


def recount_unit_days(unit_days: Collection[UnitDay]) -> None:
    """Count again what is unclaimed on these days. Call it in the transaction that takes or frees them."""
    rows = finding.among(Entitlement.with_possible.all(), unit_days)
    before = {row.pk: runs.merge(row.unclaimed) for row in rows}
    finding.count_unclaimed(rows)
    changed = [row for row in rows if row.unclaimed != before[row.pk]]
    taken = Entitlement.with_possible.filter(pk__in=[row.pk for row in changed])
    taken.outdate_estimates(unclaimed=[], unclaimed_count=0, mwh=None, earned="", rests_on={}, rough=False)
    if freed := [row for row in changed if row.unclaimed]:
        Entitlement.with_possible.bulk_update(freed, ["unclaimed", "unclaimed_count", "dismissed"])
        jobs.tasks()["estimate"].delay_on_commit()
