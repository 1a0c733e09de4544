"""Formulas as text, as SymPy expressions and as fast numerical functions."""
