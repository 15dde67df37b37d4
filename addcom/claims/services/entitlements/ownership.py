"""Looking up who owned a unit, and what it was, on a trading day."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from addcom.core.errors import Invalid
from addcom.core.manila import long_date
from addcom.market.models import Sighting, UnitVersion


class Units:
    def __init__(self, codes: Iterable[str] | None = None) -> None:
        versions = UnitVersion.objects.all()
        if codes is not None:
            versions = versions.filter(unit__in=set(codes))
        self.versions: dict[str, list[UnitVersion]] = defaultdict(list)
        for version in versions:
            self.versions[version.unit].append(version)

    def on(self, unit: str, day: date) -> UnitVersion:
        """Find the unit's version on that day. An unknown unit gets an empty one."""
        known = (found for found in self.versions.get(unit, []) if found.first_day <= day <= found.last_day)
        return next(known, None) or UnitVersion(unit=unit)

    def require_owner(self, participant_id: int, unit: str, day: date) -> None:
        if self.on(unit, day).participant_id != participant_id:
            raise Invalid(f"{unit} is not a unit registered to the claimant on {long_date(day)}.")


def caution_about(unit: str) -> str:
    """Warn of a unit that is not registered, and refuse a code that no file has."""
    versions = UnitVersion.objects.filter(unit=unit)
    if versions.exclude(participant=None).exists():
        return ""
    if not (versions.exists() or Sighting.objects.filter(unit=unit).exists()):
        raise Invalid(f"No unit named {unit} is registered, or is in the loaded prices and lists.")
    return f"{unit} is not registered to a participant. Its rows are kept, and count once it is."
