//! A SIP user agent: transports, digest authentication and registration.
