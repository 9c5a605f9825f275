"""What takes a while: reading scans in a process of its own, and tasks in a thread."""
