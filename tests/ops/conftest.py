from tests.support.live_market import live_market  # noqa: F401
