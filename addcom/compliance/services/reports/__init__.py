"""The reports on forecast accuracy: which are owed, issuing them, their files, and which would now differ."""
