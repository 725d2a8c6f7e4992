"""Report model in, Figure out. No pyplot, so the user's backend and figures are never touched."""
