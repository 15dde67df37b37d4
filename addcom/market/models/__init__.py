from addcom.market.models.registry import RecordedEvent, RegionDay, UnitVersion
from addcom.market.models.rules import Holiday, Issuance, ParameterChange

__all__ = ["Holiday", "Issuance", "ParameterChange", "RecordedEvent", "RegionDay", "UnitVersion"]
