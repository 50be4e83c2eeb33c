//! A web console and REST API for dispatchers on MCPTT networks.
