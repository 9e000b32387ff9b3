"""`python -m sonometer`."""

from sonometer.cli import main

main()
