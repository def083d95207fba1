"""Data files as relations, read when first used; and repaired copies of them."""
