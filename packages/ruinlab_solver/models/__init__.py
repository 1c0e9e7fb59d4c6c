"""What the surplus is: each model with its list of engines. Start with `base`."""
