"""What the caller can claim."""

from ninja import Router

router = Router(tags=["entitlements"])
