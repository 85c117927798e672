"""Print a Markdown table of the papers' claims. Each paper's module has `claims() -> list[Claim]`."""

import argparse
from importlib import import_module

from benchmarks.claims.claim import as_markdown

PAPERS = ("persaud", "park_park_lee", "park_chung", "paaso_liao", "behera")


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.claims", description="Test the papers' claims.")
    parser.add_argument("paper", nargs="?", choices=PAPERS, help="one paper; all by default")
    paper = parser.parse_args().paper
    modules = [import_module(f"benchmarks.claims.{name}") for name in ([paper] if paper else PAPERS)]
    print(as_markdown(claim for module in modules for claim in module.claims()))


if __name__ == "__main__":
    main()
