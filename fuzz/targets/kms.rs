//! Any text as a KMS's answer, with and without a transport key.

#![no_main]

use security::{
    KeyId, Result,
    kms::{PresharedKey, Response, Transport},
};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let transport =
        Transport::new(fuzz::USER, &PresharedKey { id: KeyId(1), secret: [3; 32].into() }, None);
    for error in
        [None, Some(&transport)].into_iter().filter_map(|transport| read(text, transport).err())
    {
        fuzz::assert_one_line(&error);
    }
});

fn read(text: &str, transport: Option<&Transport>) -> Result<()> {
    let response = Response::read(text, transport)?;
    let certificate = response.home_certificate()?;
    assert!(response.certificates()?.contains(&certificate));
    for set in response.key_sets(&certificate, |_| true)? {
        assert!(!set.covers(set.end()));
    }
    Ok(())
}
