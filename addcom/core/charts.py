"""What the `chart` template tag draws."""

from typing import Any

ChartSpec = dict[str, Any]  # Chart.js's own JSON: a whole configuration, or a part of one.
