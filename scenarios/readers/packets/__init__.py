"""A log of packets: its counter, its senders, and its marks of arrival."""
