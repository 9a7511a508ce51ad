"""The Stan models: each checks its options, hands data to Stan and labels what comes back."""
