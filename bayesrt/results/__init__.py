"""Results as ArviZ containers: building, storing, summarising and checking them."""
