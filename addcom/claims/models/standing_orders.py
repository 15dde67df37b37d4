"""Claims made in advance."""
