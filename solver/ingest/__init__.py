"""The compiled steps of reading a large edge list: numbering its ids, and dropping weak nodes."""
