"""How far a result can be trusted. `checks.py` lists the checks, and `assessment.py` runs them."""
