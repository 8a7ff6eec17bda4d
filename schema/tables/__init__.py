"""The tables, one topic a module. Only migrations, tests and the data dictionary import these."""
