"""What a run did to its feeder: the customers' voltages, loading, losses and taps."""
