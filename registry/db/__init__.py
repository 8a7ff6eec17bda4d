"""The plumbing between Python and the database: connections, bulk transfer, revisions and look-ups."""
