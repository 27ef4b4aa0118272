"""Undoing defocus that varies with depth."""
