//! Measures the operations on keys: `cargo run --release -p security --example keys`.

use std::{error::Error, hint::black_box, time::Instant};

use security::{
    Key, Purpose, eccsi,
    kms::{Certificate, KeyMaterial, KeySet, Validity},
    mikey::{self, Message, Party},
    sakke,
};

const RUNS: usize = 101;
const NOW: u64 = 1_800_000_000;
const USER: &str = "sip:desk1@mcx.example";

fn main() -> Result<(), Box<dyn Error>> {
    let signing = eccsi::MasterKey::from_bytes(&[1; 32]);
    let encrypting = sakke::MasterKey::from_bytes(&[2; 127]).ok_or("no master key")?;
    let certificate = &Certificate {
        kms_uri: "kms.mcx.example".into(),
        domains: Vec::new(),
        period_length: 2_592_000.try_into()?,
        period_offset: 0,
        validity: Validity::default(),
        encryption_key: encrypting.public_key().ok_or("no public key")?,
        authentication_key: signing.public_key(),
    };
    let period = certificate.period_at(NOW);
    let uid = certificate.uid(USER, period);
    let ((ssk, pvt), rsk) =
        (signing.issue(&uid, &[3; 32]), encrypting.issue(&uid).ok_or("no RSK")?);
    let keys =
        KeySet::new(certificate, USER, period, &KeyMaterial { rsk: &rsk, ssk: &*ssk, pvt: &pvt })?;
    let party = Party { uri: USER, certificate };

    measure("validating a key set", || keys.validate())?;
    let wrap = || mikey::wrap(&Key::generate(Purpose::Private)?, &keys, party, NOW);
    measure("wrapping a key", wrap)?;
    let message = wrap()?;
    measure("opening a key", || {
        Message::read(&message)?.open(Purpose::Private, party, &keys, NOW)
    })?;
    Ok(())
}

fn measure<T>(name: &str, work: impl Fn() -> security::Result<T>) -> security::Result<()> {
    let mut times = Vec::new();
    for _ in 0..RUNS {
        let start = Instant::now();
        black_box(work()?);
        times.push(start.elapsed());
    }
    times.sort();
    println!("{name}: median {:.1?}, slowest {:.1?}", times[RUNS / 2], times[RUNS - 1]);
    Ok(())
}
