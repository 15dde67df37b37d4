"""Looking up who owned a unit, and what it was, on a trading day."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from addcom.core.errors import Invalid
from addcom.core.manila import long_date
from addcom.market.models import UnitVersion


class Units:
    def __init__(self, codes: Iterable[str] | None = None) -> None:
        versions = (
            UnitVersion.objects.all() if codes is None else UnitVersion.objects.filter(unit__in=set(codes))
        )
        self.versions: dict[str, list[UnitVersion]] = defaultdict(list)
        for version in versions:
            self.versions[version.unit].append(version)

    def on(self, unit: str, day: date) -> UnitVersion:
        """For an unknown unit, a version in which nothing is known."""
        known = (found for found in self.versions.get(unit, []) if found.first_day <= day <= found.last_day)
        return next(known, None) or UnitVersion(unit=unit)

    def require_known(self, unit: str) -> None:
        if unit not in self.versions:
            raise Invalid(f"No unit named {unit} is registered. Load a capacity or Units file that has it.")

    def require_owner(self, participant_id: int, unit: str, day: date) -> None:
        if self.on(unit, day).participant_id != participant_id:
            raise Invalid(f"{unit} is not a unit registered to the claimant on {long_date(day)}.")
