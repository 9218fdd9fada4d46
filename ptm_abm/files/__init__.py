"""Reads users' networks and incomes, and writes tables."""

from ptm_abm.files.incomes import IncomeFile, read_incomes
from ptm_abm.files.networks import NetworkFile, read_network
from ptm_abm.files.text import read_text
from ptm_abm.files.writing import csv_bytes, write_bytes, write_csv

__all__ = [
    "IncomeFile",
    "NetworkFile",
    "csv_bytes",
    "read_incomes",
    "read_network",
    "read_text",
    "write_bytes",
    "write_csv",
]
