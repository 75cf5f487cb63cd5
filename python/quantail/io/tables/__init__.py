"""Tables of records, such as positions and loans, each read by its schema."""
