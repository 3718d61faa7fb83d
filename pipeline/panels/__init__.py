"""A calibrated panel as tidy records, and as result files."""
