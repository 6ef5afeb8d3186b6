"""The steps of bench/run.py, one module each, and what they share."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[2] / "datasets"))  # For its generators.
