"""The limits on what is loaded. docs/files.md states them."""

MB = 1 << 20
FILE_MB = 4096
UPLOAD_MB = 2048  # All the files of one upload together.
UPLOAD_FILES = 100
UNPACKED_MB = 4096  # Everything in one zip, nested zips included.
PACKING_RATIO = 200  # Real tables shrink 5 to 30 times.
RATIO_FROM_MB = 32  # Below this, any ratio is harmless.
ZIP_DEPTH = 3
ZIP_FILES = 20_000
WORKBOOK_MB = 100
WORKBOOK_SECONDS = 300
LINE_CHARACTERS = 65_536
ROW_LINES = 200  # Line breaks inside quoted cells.
TITLE_LINES = 50
CODE_CHARACTERS = 64
CODES = 100_000  # Different units, customers or systems in one file.
TEXT_CHARACTERS = 4000
SMALL_TABLE_ROWS = 200_000  # Units, memberships, events and exclusions.
INTERVAL_MINUTES = (5, 15, 30, 60)  # What a row may cover.
