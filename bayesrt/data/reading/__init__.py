"""The steps of `read_cases`: bytes to a table, a table to records, records to counts."""
