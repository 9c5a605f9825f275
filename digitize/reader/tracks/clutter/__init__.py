"""What looks like a trace from close by, but no pen drew on this sheet."""
