"""The nowcast: each date's eventual count, from the part of it that is in."""
