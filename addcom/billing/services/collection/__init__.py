"""Money coming in and going out: payments, credit, and remittances to the claimants."""
