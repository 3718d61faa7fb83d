"""The built-in models. Each file declares one, as `MODEL`, and is named for it."""
