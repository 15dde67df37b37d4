"""Which standing order covers an entitlement."""

from datetime import date

from addcom.claims.models import Entitlement
from addcom.claims.models.entitlement import StandingOrder
from addcom.core.manila import day_of
from addcom.core.models import Option

STOPPED_FROM = "standing_orders_stopped_from"


def stopped_from() -> date | None:
    """Give the day from which the operator accepts no standing orders, if an administrator has set one."""
    day = Option.get(STOPPED_FROM)
    return date.fromisoformat(day) if day else None


class Cover:
    """A company's standing order, and then each earlier one that it replaced with no break."""

    def __init__(self, participant_id: int | None) -> None:
        self.orders: list[StandingOrder] = []
        for order in StandingOrder.objects.filter(participant_id=participant_id).order_by("-pk"):
            if order.ended_at != (self.orders[-1].given_at if self.orders else None):
                break
            self.orders.append(order)
        self._stop = stopped_from() if self.orders else None

    def order_for(self, row: Entitlement) -> StandingOrder | None:
        """Find the order since which the row has been covered, if that was given by the row's deadline."""
        found = None
        for order in self.orders:
            if not order.covers(row.unit, row.condition):
                break
            found = order
        if found is None or (self._stop and row.day >= self._stop):
            return None
        return found if row.is_open or day_of(found.given_at) <= row.file_by else None
