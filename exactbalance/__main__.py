"""``python -m exactbalance``."""

from exactbalance.cli import main

if __name__ == "__main__":
    main(prog_name="exactbalance")
