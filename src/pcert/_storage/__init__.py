"""All access to files and databases."""
