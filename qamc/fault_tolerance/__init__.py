"""What an estimate would cost on a fault-tolerant machine, and what it must beat."""
