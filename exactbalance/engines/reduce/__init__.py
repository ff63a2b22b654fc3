"""Exact reductions. Each module's docstring says where it is valid, and why."""
