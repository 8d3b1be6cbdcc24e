"""`pcert bench`: the paper's experiments, and what the paper left out."""
