"""Plots and the Solara page."""
