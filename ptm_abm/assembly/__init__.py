"""What TaxModel stands on: a Setup and a Clock put together, and the tables of their run."""
