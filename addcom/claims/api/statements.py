"""Cost statements."""

from ninja import Router

router = Router(tags=["cost statements"])
