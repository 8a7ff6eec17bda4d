"""The database: its tables, views, functions, triggers and roles."""
