"""Report model in, Figure out. No pyplot, so the user's backend and figures are never touched."""

SVG_MARK = "data-regreport"  # An attribute that tells our plots from a user's own pictures.
