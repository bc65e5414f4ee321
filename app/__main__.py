"""`python -m loadweave`."""

from loadweave.cli import program

if __name__ == "__main__":
    program()
