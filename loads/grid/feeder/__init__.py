"""A distribution feeder under the fleet. OpenDSS solves its power flow."""
