"""What runs around a request: the server's threads, the proxy, logs, metrics and timed jobs."""
