"""A made-up file of advisories, for a visitor to drop in the demo's inbox."""

from datetime import timedelta
from pathlib import Path

from addcom.core import clock
from addcom.market.ingest.published import COLUMNS

MESSAGES = {  # Newest first, as the System Operator lists them.
    "16:08:12": "SO-initiated Market Intervention for the Luzon Grid was lifted today at 1558H."
    " Market operations resumed starting interval 1605H.",
    "15:31:40": "DEMO_GAS_1 online at 1529H, at 90MW (Unplanned Outage)",
    "14:53:05": "SO-initiated Market Intervention is issued today for Luzon Grid starting interval 1450H"
    " due to a generation deficiency.",
}


def write(folder: Path) -> Path:
    """It announces an intervention in Luzon yesterday, a day for which the demo has no prices."""
    day = clock.today() - timedelta(days=1)
    lines = [f"{','.join(COLUMNS)},"]
    for time, text in MESSAGES.items():
        sent = f"{day:%m/%d/%Y} {time}"
        heading = f"[Made up] Luzon Grid-{sent[:-3]}:"
        lines.append(f"{sent},L{time.replace(':', '')},{sent},0,{heading} {text},")
    path = folder / "made-up-advisories.csv"
    path.write_text("\n".join([*lines, "EOF", ""]), newline="\r\n")
    return path
