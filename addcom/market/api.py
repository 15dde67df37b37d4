"""Loading files through the API."""

from ninja import Router

router = Router(tags=["imports"])
