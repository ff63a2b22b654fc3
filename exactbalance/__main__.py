"""``python -m exactbalance``."""

from exactbalance.cli import run

if __name__ == "__main__":
    run()
