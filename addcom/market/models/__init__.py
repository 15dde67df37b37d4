from addcom.market.models.advisories import Advisory, AdvisoryEvent, EventReview
from addcom.market.models.imports import Arrival, Import, Override, RememberedColumns, Upload
from addcom.market.models.registry import RecordedEvent, RegionDay, Sighting, TechnologyProposal, UnitVersion
from addcom.market.models.rules import Holiday, Issuance, ParameterChange

__all__ = [
    "Advisory",
    "AdvisoryEvent",
    "Arrival",
    "EventReview",
    "Holiday",
    "Import",
    "Issuance",
    "Override",
    "ParameterChange",
    "RecordedEvent",
    "RegionDay",
    "RememberedColumns",
    "Sighting",
    "TechnologyProposal",
    "UnitVersion",
    "Upload",
]
