"""Reading what users bring: text in any encoding, typed numbers, and other meters' tables."""
