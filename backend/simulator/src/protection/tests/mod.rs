//! The cryptography against other people's data, and the server against a desk that uses it.

mod authority;
mod desk;
mod network;
mod vectors;
