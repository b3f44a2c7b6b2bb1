"""Our configuration of the servers that Paifang is compared with."""
