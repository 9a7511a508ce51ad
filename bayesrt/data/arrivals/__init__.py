"""Counts by two dates: when the cases occurred, and when they were reported."""
