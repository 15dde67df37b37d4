"""What each release holds, and what the rules make of it."""

from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).parent
PASSPHRASE = "a made-up passphrase"


@dataclass(frozen=True)
class Release:
    commit: str
    backup: str
    decided: dict  # The state and amount of each claim that the upgrade must leave alone.
    with_totals: list  # Undecided claims whose costs were totals.
    adjusted: dict  # The amounts of claims whose prices were revised since, once they are adjusted.
    bills: dict  # Statements: the amount and the balance.
    next_bill: list  # The lines of 2026-06.

    def __str__(self):
        return self.commit

    @property
    def home(self):
        return HERE / f"home-{self.commit}.tar.xz"


FIRST = Release(
    "13a8c46",
    "backup-13a8c46.zip",
    decided={
        1: ("billing", "600000.00"),  # 900,000 of fuel, less the 300,000 earned.
        2: ("settled", "1000.00"),
        3: ("lapsed", None),
        4: ("approved", "140000.00"),  # 1,040,000 allowed, less 900,000: its two units share one floor.
        5: ("disputed", "100000.00"),
        6: ("waived", None),
        7: ("deemed_disapproved", "100000.00"),
        8: ("approved", "50000.00"),  # Awarded by a ruling.
        9: ("approved", "200000.00"),
        10: ("withdrawn", None),
    },
    with_totals=[11, 12],
    adjusted={9: "140000.00"},  # At ₱6,000/MWh it earned 360,000, against 500,000 of fuel.
    bills={4: ("90000.00", "60000.00")},
    next_bill=[
        "ALPHA b 2026-03 CITY 90000.00",
        "ALPHA b 2026-03 COOP 45000.00",
        "ALPHA b 2026-04 CITY 21000.00",
        "ALPHA b 2026-04 COOP 42000.00",
        "ALPHA b 2026-04 MILL 14000.00",
    ],
)
SECOND = Release(
    "00ba204",
    "backup-00ba204.enc",
    decided={
        1: ("billing", "900000.00"),  # Two units pool 1,500,000 of fuel.
        2: ("billing", "70000.00"),  # Adjusted from 100,000, after it was collected.
        4: ("approved", "200000.00"),  # By unit: 400,000 and a start cut to 40,000, and 360,000.
        5: ("billing", "90000.00"),  # Half an hour lost 150,000, and the other half's 60,000 is set off.
        6: ("approved", "50000.00"),  # Awarded by a ruling.
        7: ("approved", "324000.00"),  # By a statement of ₱10,500/MWh, cut to ₱10,400.
    },
    with_totals=[3, 9, 10],  # Filed, and due on 2 July; under review and pooled; under review, half an hour.
    adjusted={1: "840000.00", 4: "140000.00"},  # One unit of each earned 60,000 more.
    bills={
        1: ("150000.00", "0.00"),
        4: ("157500.00", "127500.00"),
        5: ("94500.00", "94500.00"),  # Its cheque bounced.
    },
    next_bill=[
        "ALPHA b 2026-03 CITY 117000.00",  # Two instalments of 135,000 were left, less its 36,000.
        "ALPHA b 2026-03 COOP 58500.00",
        "ALPHA b 2026-04 CITY 21000.00",  # It no longer waits for the instalments of March.
        "ALPHA b 2026-04 COOP 42000.00",
        "ALPHA b 2026-04 MILL 14000.00",
        "BETA b 2026-04 CITY 13500.00",
        "BETA c 2026-03 CITY 9000.00",  # The release's own adjustment lowered this, and owed two credits.
        "BETA c 2026-03 COOP -9000.00",
        "BETA c 2026-03 MILL -3000.00",
    ],
)
ENDORSED, HALF_IN_REVIEW, HALF_FILED = 8, 10, 11  # Claims of the second.
