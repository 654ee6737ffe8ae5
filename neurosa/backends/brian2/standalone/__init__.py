"""Runs a circuit as the C++ that Brian2's cpp_standalone device writes for it."""
