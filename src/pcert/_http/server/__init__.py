"""`pcert serve`: a PKI's folder behind HTTP."""
