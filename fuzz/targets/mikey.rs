//! Any bytes as an I_MESSAGE, and as the key parameters that only a signer could put into one.

#![no_main]

use security::{
    KeyId,
    mikey::{Message, Parameters},
};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for error in [Message::read(bytes).err(), Parameters::open(bytes, &[1; 16], KeyId(1)).err()]
        .iter()
        .flatten()
    {
        fuzz::assert_one_line(error);
    }
});
