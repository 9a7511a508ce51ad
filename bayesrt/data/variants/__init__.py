"""Counts of typed or sequenced samples by variant."""
