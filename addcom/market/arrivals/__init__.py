"""Files that come without a person: the watched inbox, and noticing when a kind stops coming."""
