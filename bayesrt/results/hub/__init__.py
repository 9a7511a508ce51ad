"""Forecasts as a submission to a hub of the hubverse."""
