"""Filing, documents, and splitting a claim when late data comes."""
