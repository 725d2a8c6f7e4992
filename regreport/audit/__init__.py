"""Holds a report against a policy and a baseline, for CI."""
