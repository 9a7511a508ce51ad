"""Tables and words for the result of `fit_variants`."""
