"""`pcert ee provision`: a device that gets its certificates over HTTP."""
