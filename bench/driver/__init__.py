"""The benchmark driver behind run.py."""
