"""A sweep's folder and its database."""
