"""Where the money stands, what lies ahead, and the proof that it all adds up."""
