"""Searches among a formula's terms, and measures how well the same search does on noise."""
