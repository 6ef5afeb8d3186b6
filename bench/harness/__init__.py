"""The steps of bench/run.py, one module each, and what they share."""
