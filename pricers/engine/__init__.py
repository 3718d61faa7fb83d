"""Turns plain Python formulas into cached machine code, and runs it over broadcast arrays."""
