"""Infrastructure: settings, storage connections, hashing and logging."""
