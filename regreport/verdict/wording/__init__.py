"""Every sentence of the verdict. Nothing is decided here."""
