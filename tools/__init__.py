"""Scripts that keep the manual's generated parts current."""
