"""From folders, zips, workbooks and text files to rows of cells."""
