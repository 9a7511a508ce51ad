"""The model of competing variants."""
