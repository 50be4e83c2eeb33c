//! sign_on
