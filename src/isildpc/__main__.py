"""`python -m isildpc` is the `isildpc` command."""

from isildpc.cli.app import main

if __name__ == "__main__":
    main()
