"""Samples of wastewater: their files, and one site's series."""
