"""How to compute: one engine for each method. Start with `query` and `base`."""
