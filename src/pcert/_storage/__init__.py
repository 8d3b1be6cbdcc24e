"""What pcert keeps: PKI and device folders, key files and databases."""
