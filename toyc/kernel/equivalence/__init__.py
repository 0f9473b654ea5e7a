"""Two programs behave the same. Read `specification`, `certificate` and `certificate_checker`."""
