"""The bench file, roles, links and the connected instruments."""
