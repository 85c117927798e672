"""Files and HTTP services, read into tidy frames."""
