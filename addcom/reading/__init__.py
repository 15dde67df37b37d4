"""Reading documents: their words with their places, and the invoices that those words make."""
