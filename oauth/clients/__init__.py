"""Who a client is: how it registers, describes itself and authenticates."""
