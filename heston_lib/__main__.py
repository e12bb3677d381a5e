"""`python -m heston_lib` is the `heston` command."""

from heston_lib.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
