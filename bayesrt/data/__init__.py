"""From files, tables and arrays to checked series of cases."""
