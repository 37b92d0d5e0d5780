"""What the studies that write indices.csv share."""
