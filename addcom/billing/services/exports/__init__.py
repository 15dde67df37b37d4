"""What billing sends out: statements and advices as files and mail, and the journal."""
