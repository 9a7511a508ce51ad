"""The renewal model with several signals, with tests, or with wastewater."""
