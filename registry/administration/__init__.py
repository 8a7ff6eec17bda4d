"""Servers, users, backups and migrations."""
