"""The one reader of tables: it turns any file into rows. docs/files.md says what it takes.

`sources` finds the sheets in a file, `text` splits a sheet into cells, `rows` tells its data from what is
around it, and `cells` reads one value. `read` does all that for a short list, such as payments.
"""

from addcom.market.sheets.cells import Column
from addcom.market.sheets.lists import Row, Table, Unanswered, read
from addcom.market.sheets.sources import Finder

__all__ = ["Column", "Finder", "Row", "Table", "Unanswered", "read"]
