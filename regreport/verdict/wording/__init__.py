"""The sentences that are no one check's own. Nothing is decided here."""
