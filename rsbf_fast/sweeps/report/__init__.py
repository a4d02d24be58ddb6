"""What is made of the stored designs: results, means, tables and curves."""
