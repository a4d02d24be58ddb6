"""Runs what a folder still lacks, once it has checked that the rest still holds."""
