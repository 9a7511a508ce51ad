"""The renewal model of reported counts."""
