"""Writes the Fortran module, the Python classes and the reference pages from the public headers."""
