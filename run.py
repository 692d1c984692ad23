"""Run nashgrid from a checkout: `python run.py --help`."""

from nashgrid.cli import main

if __name__ == "__main__":
    main()
