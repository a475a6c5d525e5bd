"""`python -m asep`."""

from asep.cli import main

if __name__ == "__main__":
    main()
