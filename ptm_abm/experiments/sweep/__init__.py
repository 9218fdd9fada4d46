"""Sweeps: a spec is checked, its runs are done and journalled, and the journal becomes tables."""
