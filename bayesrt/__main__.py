"""``python -m bayesrt`` runs the command line."""

from bayesrt.cli import main

if __name__ == "__main__":
    main()
