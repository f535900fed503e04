"""One query: device choice, stopping, progress, checking, and clusters."""
