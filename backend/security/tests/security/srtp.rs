//! Indices, replays and changes of key in a call.

use std::collections::HashSet;

use security::{
    Purpose, SharedKeys,
    srtp::{ControlContext, Rollovers, VoiceContext, VoiceKeys},
};

use crate::support::{DESK, RADIO, floor_request, group, key, private, received, rtp};

#[test]
fn private_voice_is_heard_across_rollovers_loss_and_reordering() {
    let pck = key(Purpose::Private);
    let (mut talker, mut listener, mut random) =
        (private(&pck), private(&received(&pck)), fastrand::Rng::with_seed(1));
    let mut packets = Vec::from_iter((0..140_000).map(|_| talker.seal(rtp(7, 65_000)).unwrap()));
    packets.retain(|_| random.u8(..10) > 0);
    packets.chunks_mut(20).for_each(|window| random.shuffle(window));
    assert!(packets.iter().all(|packet| listener.open(packet, None).is_some()));
    assert_eq!(
        private(&pck).open(&packets[0], None),
        None,
        "a packet that is reflected to its sender"
    );
}

#[test]
fn a_packet_opens_once_and_not_if_it_is_too_old() {
    let (gmk, rollovers, csk) =
        (key(Purpose::Group), Rollovers::default(), SharedKeys::of(key(Purpose::ClientServer)));
    let (mut talker, mut listener) =
        (group(&gmk, RADIO, &rollovers), group(&gmk, DESK, &rollovers));
    let packets = Vec::from_iter((0..200).map(|_| talker.seal(rtp(7, 1)).unwrap()));
    assert_eq!(
        [199, 199, 72, 72, 71].map(|at| listener.open(&packets[at], None).is_some()),
        [true, false, true, false, false]
    );
    let (packet, mut server) = (
        ControlContext::new(csk.clone()).seal(&floor_request()).unwrap(),
        ControlContext::new(csk),
    );
    assert_eq!([server.open(&packet), server.open(&packet)], [Some(floor_request()), None]);
}

#[test]
fn each_shape_of_trailer_is_read() {
    let (gmk, pck, rollovers) = (key(Purpose::Group), key(Purpose::Private), Rollovers::default());
    let packet = group(&gmk, RADIO, &rollovers).seal(rtp(7, 1)).unwrap();
    let (sealed, trailer) = packet.split_at(packet.len() - 12);
    let open = |trailer: &[&[u8]], talker| {
        group(&gmk, DESK, &rollovers).open(&[sealed, &trailer.concat()].concat(), talker)
    };
    assert_eq!(open(&[&trailer[..8]], None), Some(rtp(7, 1)));
    assert_eq!(open(&[&trailer[..4], &trailer[8..]], Some(RADIO)), Some(rtp(7, 1)));
    assert_eq!(open(&[&trailer[..4]], Some(RADIO)), Some(rtp(7, 1)));
    assert_eq!(open(&[&trailer[..4]], None), None);
    let with_counter = [private(&pck).seal(rtp(7, 1)).unwrap(), vec![0; 4]].concat();
    assert_eq!(private(&received(&pck)).open(&with_counter, None), Some(rtp(7, 1)));
}

#[test]
fn a_new_key_is_used_at_once_the_old_is_still_heard_and_without_one_nothing_leaves() {
    let (old, new, rollovers) = (key(Purpose::Group), key(Purpose::Group), Rollovers::default());
    let keys = SharedKeys::of(old.clone());
    let mut desk = VoiceContext::new(VoiceKeys::Group {
        keys: keys.clone(),
        member: DESK.into(),
        rollovers: rollovers.clone(),
    });
    assert!(group(&old, RADIO, &rollovers).open(&desk.seal(rtp(7, 1)).unwrap(), None).is_some());
    keys.replace(Some(new.clone()), vec![old.clone(), new.clone()]);
    assert!(group(&new, RADIO, &rollovers).open(&desk.seal(rtp(7, 2)).unwrap(), None).is_some());
    assert!(desk.open(&group(&old, RADIO, &rollovers).seal(rtp(8, 1)).unwrap(), None).is_some());
    keys.replace(None, Vec::new());
    assert_eq!(desk.seal(rtp(7, 3)), None);
}

/// All packets have the same plaintext, so a nonce that repeats shows as a ciphertext that repeats.
#[test]
fn no_nonce_repeats_though_calls_overlap_and_share_their_ssrcs_and_sequence_numbers() {
    let (gmk, pck, rollovers) = (key(Purpose::Group), key(Purpose::Private), Rollovers::default());
    let (csk, mut random, mut seen) =
        (SharedKeys::of(key(Purpose::ClientServer)), fastrand::Rng::with_seed(2), HashSet::new());
    let mut calls = [private(&pck), group(&gmk, DESK, &rollovers), group(&gmk, DESK, &rollovers)];
    for step in 0..500_000 {
        if step % 1000 == 0 {
            calls[2] = group(&gmk, DESK, &rollovers);
            assert!(seen.insert(
                ControlContext::new(csk.clone()).seal(&floor_request()).unwrap()[8..32].to_vec()
            ));
        }
        let packet = calls[random.usize(..3)].seal(rtp(random.u32(..2), 65_500)).unwrap();
        assert!(seen.insert(packet[12..28].to_vec()), "at step {step}");
    }
}
