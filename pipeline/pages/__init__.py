"""Self-contained HTML pages to hand on. `kit` holds what they share."""
