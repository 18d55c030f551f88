"""Validate parameters and tables, encode columns, and settle weights and copies."""
