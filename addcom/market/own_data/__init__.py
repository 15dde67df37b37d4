"""A participant's own metering and contracts. They count for its estimates only, until staff adopt them."""

from addcom.market.own_data.loading import UPLOAD_MB, load, load_sent

__all__ = ["UPLOAD_MB", "load", "load_sent"]
