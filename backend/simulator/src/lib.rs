//! A simulated MCPTT network: a server and its radios.
