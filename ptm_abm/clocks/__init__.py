"""The two clocks, side by side. `clock.py` has all that a model asks of either."""
