"""Proportions, rates and averages: how they are read, and the counts that they are worth."""
