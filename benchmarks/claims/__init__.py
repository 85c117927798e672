"""The papers' main claims, tested on the real cases. Run `python -m benchmarks.claims`."""
