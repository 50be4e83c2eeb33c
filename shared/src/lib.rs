//! The API's types, identifiers and validation, for the gateway and the console.
