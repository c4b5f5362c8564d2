"""`python -m continuation`."""

from continuation.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
