"""Reads users' networks and incomes, and writes tables."""

from ptm_abm.files.text import read_text
from ptm_abm.files.writing import csv_bytes, write_bytes, write_csv

__all__ = ["csv_bytes", "read_text", "write_bytes", "write_csv"]
