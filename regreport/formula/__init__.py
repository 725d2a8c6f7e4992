"""Formulas: their syntax, their terms, and the listed functions that they may call.

formulaic's parser hands calls to Python's eval, reads ^ in them as XOR, and expands (a + b + ...)^k before
its size can be checked. So the grammar is R's, parsed here and interpreted; formulaic supplies the bases.
"""
