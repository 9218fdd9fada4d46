"""Runs and sweeps that are kept on disk, and the reproduction of the paper."""
