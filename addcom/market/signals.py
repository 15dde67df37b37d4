"""How the apps above hear of new data."""

from django.dispatch import Signal

# Sent inside the transaction that loads or withdraws an import, after the derived tables are up to
# date, with `table` (a name in the store) and the trading days `first` and `last` that it touched.
# For `units` it is sent only if a version changed, with those `units`; the days may be EVER and FOREVER.
# For `advisories` it is sent whenever the provisional events change, also by an act of staff.
data_changed = Signal()
