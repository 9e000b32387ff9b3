"""Design of the node's filters and equalisers, which `python -m sonometer.design` writes as a table."""
