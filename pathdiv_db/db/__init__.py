"""The database: the private server, connections and the schema."""
