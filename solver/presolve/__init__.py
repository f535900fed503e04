"""What is settled before any search: cores, and bounds on shapes."""
