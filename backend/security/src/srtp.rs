//! Protects voice by SRTP, and floor control and RTCP by SRTCP (TS 33.180 7.5, 9.4.6).
//!
//! A GMK and a CSK outlive calls, and the server may hand out one SSRC again and again. So here no
//! nonce rests on the SSRC: each packet under such a key has an index that no other has had.

mod cipher;
mod control;
mod stream;
mod voice;

pub use self::{
    cipher::Cipher,
    control::ControlContext,
    voice::{Rollovers, VoiceContext, VoiceKeys},
};
