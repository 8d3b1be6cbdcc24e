"""Whether a chain is trusted, by an anchor or through lists. `state.py` has the rules."""
