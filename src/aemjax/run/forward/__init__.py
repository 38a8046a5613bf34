"""Forward jobs: the response of a given model, along a profile or at a survey's soundings."""
