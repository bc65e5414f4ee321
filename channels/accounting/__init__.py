"""What the traffic amounts to: bits, fates, air time and delays."""
