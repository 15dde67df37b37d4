from addcom.market.models.imports import Import, Upload
from addcom.market.models.registry import RecordedEvent, RegionDay, Sighting, UnitVersion
from addcom.market.models.rules import Holiday, Issuance, ParameterChange

__all__ = [
    "Holiday",
    "Import",
    "Issuance",
    "ParameterChange",
    "RecordedEvent",
    "RegionDay",
    "Sighting",
    "UnitVersion",
    "Upload",
]
