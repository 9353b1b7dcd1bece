"""The parts of `workloads.py`."""
