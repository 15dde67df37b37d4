"""PDFs, the workbook, the dossier, and a claim as plain data."""
