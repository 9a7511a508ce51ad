"""R0 from early growth and an uncertain generation interval (Locatelli et al. 2021)."""
