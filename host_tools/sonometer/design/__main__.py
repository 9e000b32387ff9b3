"""`python -m sonometer.design` rewrites the coefficient table."""

from sonometer import atomic
from sonometer.design.table import TABLE_PATH, table_source

atomic.write_bytes(TABLE_PATH, table_source().encode())
print(f"wrote {TABLE_PATH}")
