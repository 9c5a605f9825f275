"""`python -m digitize` is `ctg`."""

from digitize.cli.app import main

if __name__ == "__main__":
    main()
