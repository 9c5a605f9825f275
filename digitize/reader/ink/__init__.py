"""Tell the traces from everything else on a straightened strip."""
