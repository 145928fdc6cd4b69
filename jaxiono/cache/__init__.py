"""Keeping compiled code from one process to the next."""
