"""Reading a loan tape, and the files that go with one."""
