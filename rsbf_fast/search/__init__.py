"""The searches over w and q that schemes are built from, and the task that they work on."""
