"""Solving a scenario, and the dataset that comes of it."""
