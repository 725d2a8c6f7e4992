"""What lies between the checks: which evidence accounts for which, and which finding causes which."""
