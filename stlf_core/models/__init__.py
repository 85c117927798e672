"""One file per forecasting method, one interface, one registry."""
