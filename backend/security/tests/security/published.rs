//! The values that the RFCs and TS 33.180 publish.

use security::{derive, eccsi, sakke, srtp::Cipher};

use crate::support::{array, bytes};

const IDENTITY: &[u8] = b"2011-02\0tel:+447700900123\0";

#[test]
fn eccsi_gives_the_keys_and_the_signature_of_rfc_6507() {
    let signature = bytes(
        "269d4c8fdeb66a74e4ef8c0d5dcc597ddfe6029c2affc4936008cd2cc1045d81e09b528d0ef8d6df1aa3ecbf\
        80110cfcec9fc68252cebb679f4134846940ccfd04758a142779be89e829e71984cb40ef758cc4ad775fc5b9\
        a3e1c8ed52f6fa36d9a79d247692f4eda3a6bdab77d6aa6474a464ae4934663c5265ba7018ba091f79",
    );
    let master = eccsi::MasterKey::from_bytes(&array("012345"));
    let (kpak, (ssk, pvt)) = (master.public_key(), master.issue(IDENTITY, &array("023456")));
    assert_eq!(*ssk, array("23f374ae1f4033f3e9dbddaaef20f4cf0b86bbd5a138a5ae9e7e006b34489a0d"));
    let key = eccsi::SigningKey::validate(&kpak, IDENTITY, &*ssk, &pvt).unwrap();
    assert_eq!(key.sign_with(&array("034567"), b"message\0").unwrap(), signature);
    assert_eq!(kpak.verify(IDENTITY, b"message\0", &signature), Ok(()));
    assert!(eccsi::SigningKey::validate(&kpak, b"another", &*ssk, &pvt).is_none());
    assert_ne!(key.sign(b"message\0").unwrap(), key.sign(b"message\0").unwrap());
}

#[test]
fn sakke_gives_the_key_and_the_encapsulation_of_rfc_6508() {
    let rsk = bytes(
        "0493af67e5007ba6e6a80da793da300fa4b52d0a74e25e6e7b2b3d6ee9d18a9b5c5023597bd82d8062d34019\
        563ba1d25c0dc56b7b979d74aa50f29fbf11cc2c93f5dfca615e609279f6175ceadb00b58c6bee1e7a2a47c4\
        f0c456f05259a6fa94a634a40dae1df593d4fecf688d5fc678be7efc6df3d6835325b83b2c6e69036b155f0a\
        27241094b04bfb0bdfac6c670a65c325d39a069f03659d44ca27d3be8df311172b554160181cbe94a2a78332\
        0ced590bc42644702cf371271e496bf20f588b78a1bc01ecbb6559934bdd2fb65d2884318a33d1a42adf5e33\
        cc5800280b28356497f87135bab9612a17260424409ac15fee996b744c332151235decb0f5",
    );
    let encapsulated = bytes(
        "0444e8ad44ab8592a6a5a3ddca5cf896c718043606a01d650def37a01f37c228c332fc317354e2c274d4daf8\
        ad001054c76ce57971c6f4486d5723043261c506ebf5be438f53de04f067c776e0dd3b71a6290133283725a5\
        32f21af145126dc1d777ecc27be50835bd28098b8a73d9f801d893793a41ff5c49b87e79f2be4d56ce557e13\
        4ad85bb1d4b9ce4f8be4b08a12babf55b1d6f1d7a638019ea28e15ab1c9f76375fdd1210d4f4351b9a009486\
        b7f3ed46c965ded2d80dade4f38c6721d52c3ad103a10ebd2959248b4ef006836bf097448e6107c9edee9fb7\
        04823df199f832c905ae45f8a247a072d8ef729eabc5e27574b07739b34be74a532f747b8689e0bc661aa1e9\
        1638e6acc84e496507",
    );
    let secret = array("123456789abcdef0123456789abcdef0");
    let master =
        sakke::MasterKey::from_bytes(&bytes("aff429d35f84b110d094803b3595a6e2998bc99f")).unwrap();
    let public = master.public_key().unwrap();
    assert_eq!(*master.issue(IDENTITY).unwrap(), rsk);
    assert_eq!(public.encapsulate(IDENTITY, &secret).unwrap(), encapsulated);
    let key = sakke::ReceiverKey::from_bytes(&public, IDENTITY, &rsk).unwrap();
    assert!(key.is_valid());
    assert_eq!(*key.decapsulate(&encapsulated).unwrap(), secret);
    assert!(!sakke::ReceiverKey::from_bytes(&public, b"another", &rsk).unwrap().is_valid());
    // The point (0, 0) is on the curve, and has the order 2.
    assert!(key.decapsulate(&[&[4][..], &[0; 272]].concat()).is_err());
}

#[test]
fn the_uid_is_that_of_ts_33_180_f_2_1() {
    let uid = derive::uid("sip:user@example.org", "kms.example.org", 2_592_000, 0, 1388);
    assert_eq!(uid, array("3a81fb14c3b1d0fe43c9c577104d55a6d81788bfd2f09743c4557746a5a0353b"));
}

#[test]
fn packets_are_those_of_rfc_7714() {
    let cipher = Cipher::new(&std::array::from_fn(|at| at as u8), b"Quid pro quo");
    let rtp = [&bytes("8040f17b8041f8d35501a0b2")[..], b"Gallia est omnis divisa in partes tres"]
        .concat();
    let srtp = bytes(
        "8040f17b8041f8d35501a0b2f24de3a3fb34de6cacba861c9d7e4bcabe633bd50d294e6f42a5f47a51c7d19b\
        36de3adf8833899d7f27beb16a9152cf765ee4390cce",
    );
    assert_eq!(cipher.seal_rtp(&rtp, 0).unwrap(), srtp);
    assert_eq!(cipher.open_rtp(&srtp, 0).unwrap(), rtp);
    let rtcp = bytes(
        "81c8000d4d6172734e5450314e545032525450200000042a0000e9304c756e61deadbeefdeadbeefdeadbeef\
        deadbeefdeadbeef",
    );
    let srtcp = bytes(
        "81c8000d4d61727363e94885dcdab67ca727d7662f6b7e997ff5c0f76c06f32dc676a5f1730d6fda4ce09b46\
        86303ded0bb9275bc84aa45896cf4d2fc5abf87245d9eade800005d4",
    );
    assert_eq!(cipher.seal_rtcp(&rtcp, 1492).unwrap(), srtcp);
    assert_eq!(cipher.open_rtcp(&srtcp).unwrap(), (rtcp, 1492));
}
