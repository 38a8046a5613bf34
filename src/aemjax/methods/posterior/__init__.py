"""The `posterior` method, which samples each sounding's posterior."""
