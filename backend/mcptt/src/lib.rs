//! MCPTT bodies, documents and procedures, without sockets, clocks or storage.
