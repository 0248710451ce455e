"""Tables and TOML as people save them, and units at the edge."""
