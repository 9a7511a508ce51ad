"""Plots and the HTML page. They read results, and never fit."""
