//! Who is asking: passwords, the sessions and tokens that stand for them, and a brake on guessing.

pub(crate) mod credential;
pub(crate) mod password;
pub(crate) mod throttle;
