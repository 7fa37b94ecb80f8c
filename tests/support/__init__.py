"""Helpers for the tests. Nothing here takes an expected value from the code under test."""
