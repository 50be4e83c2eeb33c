//! What a protected network takes from a desk, what it refuses, and what it sends.

use std::time::{Duration, SystemTime};

use base64::{Engine as _, prelude::BASE64_STANDARD};
use rsip::Method;

use super::desk::{Bench, Desk, SETTINGS, body, edited, id, info, list, value, verdict};
use crate::{
    Action, CallType, Channel, ServerHabit, Spoil,
    body::regroup,
    media::{Description, KEY_ATTRIBUTE},
    protection::{
        Breach,
        csk::Csk,
        key::{Key, Tag},
        mikey::{Draft, Message},
        srtp::{self, Session, split_number},
    },
    sip::{
        Request, Response,
        multipart::{self, Part},
    },
};

const SECOND: Duration = Duration::from_secs(1);
const FLOOR_REQUEST: &[u8] = b"\x80\xcc\x00\x02\x00\x00\x00\x01MCPT";

fn call_back() -> [Part; 2] {
    let kind = "<anyExt><request-type>private-call-call-back-request</request-type></anyExt>";
    [info(&(value("mcptt-client-id", "client") + kind)), list(id("engine7"))]
}

fn call(bench: &mut Bench, radio: &str, target: &str) {
    let action = Action::Call { target: &id(target).to_string(), call_type: CallType::Normal };
    bench.engine.act(bench.now, &id(radio).to_string(), action).unwrap();
}

fn private_call(desk: &mut Desk, callee: &str, sdp: Part) -> Request {
    desk.sealed(
        Method::Invite,
        &[info("<session-type>private</session-type>"), list(id(callee)), sdp],
    )
}

fn key_line(desk: &Desk, pck: &Key, callee: &str) -> String {
    let message = Draft::new(pck, &desk.id, &id(callee)).write(&desk.keyring.kms).unwrap();
    format!("{KEY_ATTRIBUTE}{}\r\n", BASE64_STANDARD.encode(message))
}

fn offered_pck(desk: &Desk, invite: &Request, radio: &str) -> Option<Key> {
    let offer = Description::read(&invite.headers, &invite.body).unwrap();
    let bytes = BASE64_STANDARD.decode(offer.key_message.unwrap()).unwrap();
    let (message, kms) = (Message::read(&bytes).unwrap(), &desk.keyring.kms);
    message
        .is_authentic(kms, Tag::Pck, &id(radio), &desk.id)
        .then(|| message.open(kms, &desk.id))?
}

fn listed_gmks(desk: &Desk, notify: &Request) -> Vec<Key> {
    let document = body(&desk.open(notify).unwrap());
    let document = roxmltree::Document::parse(&document).unwrap();
    let payloads = document.descendants().filter(|node| node.has_tag_name("GKTP"));
    let open = |payload: roxmltree::Node| {
        let bytes = hex::decode(payload.text().unwrap()).unwrap();
        let key = Message::read(&bytes).unwrap().open(&desk.keyring.kms, &desk.id).unwrap();
        Key { id: key.guk_id(&desk.id), ..key }
    };
    payloads.map(open).collect()
}

/// Makes a packet with one silent frame, in the SSRC that the desk is granted, without its MKI.
fn voice(desk: &Desk, session: &Session, index: u64) -> Vec<u8> {
    let source = 0x5500_0000 | u32::from(desk.floor().port());
    let header = [&[0x80, 96][..], &(index as u16).to_be_bytes(), &[0; 4], &source.to_be_bytes()];
    session.seal_rtp(&[&header.concat()[..], &[0xf0, 0x40], &[0; 16]].concat(), index).unwrap()
}

fn request_floor(bench: &mut Bench, desk: &Desk) {
    let sealed = Csk::new(desk.csk.clone(), &desk.id).floor.seal_rtcp(FLOOR_REQUEST, 1 << 30);
    let packet = [sealed.unwrap(), desk.csk.id.to_be_bytes().into()].concat();
    bench.engine.handle_media(bench.now, Channel::Floor, desk.floor(), &packet);
}

#[test]
fn takes_a_desk_only_with_a_fresh_csk() {
    let mut bench = Bench::new(|_| {});
    let mut desk = bench.register("ann", 7000);
    assert_eq!(verdict(&bench.ask(&desk.sealed(Method::Message, &call_back()))), (403, "140"));
    assert_eq!(verdict(&bench.ask(&desk.authorise(3600 * SECOND))), (403, "136"));
    assert_eq!(bench.engine.protection_report().csks, []);

    bench.accepts(&desk.authorise(Duration::ZERO));
    bench.accepts(&desk.authorise(Duration::ZERO));
    assert_eq!(bench.engine.protection_report().csks, [(desk.id.to_string(), desk.csk.id)]);
}

#[test]
fn refuses_xml_that_is_not_protected() {
    let mut bench = Bench::new(|_| {});
    let mut desk = bench.sign_on("ann", 7000);
    for (fault, warning) in
        [(Spoil::Signature, "139"), (Spoil::Unsigned, "139"), (Spoil::Ciphertext, "140")]
    {
        desk.keyring.spoil = Some(fault);
        assert_eq!(
            verdict(&bench.ask(&desk.sealed(Method::Message, &call_back()))),
            (403, warning)
        );
    }
    let altered = edited(desk.sealed(Method::Message, &call_back()), "-request<", "-response<");
    assert_eq!(verdict(&bench.ask(&altered)), (403, "139"));
    let deep =
        edited(desk.sealed(Method::Message, &call_back()), "</signatures>", &"<a>".repeat(5000));
    assert_eq!(verdict(&bench.ask(&deep)), (403, "139"));
    desk.keyring.settings.confidentiality = false;
    let readable = desk.sealed(Method::Message, &call_back());
    assert_eq!(verdict(&bench.ask(&readable)), (403, "mcptt-client-id"));
}

#[test]
fn sends_no_readable_identity_and_spoils_one_request_when_told() {
    let mut bench = Bench::new(|_| {});
    let mut desk = bench.sign_on("ann", 7000);
    let mut outcome = |fault: Option<Spoil>| {
        fault.into_iter().for_each(|fault| bench.engine.spoil_next(fault));
        bench.accepts(&desk.sealed(Method::Message, &call_back()));
        bench.wait(SECOND);
        let message = bench.take(Method::Message);
        assert!(!body(&message).contains("mcx.example"));
        desk.open(&message).map(|opened| body(&opened).contains("sip:engine7@mcx.example"))
    };
    assert_eq!(outcome(Some(Spoil::Signature)), Err(Breach::Signature));
    assert_eq!(outcome(Some(Spoil::Unsigned)), Err(Breach::Signature));
    assert_eq!(outcome(Some(Spoil::Ciphertext)), Err(Breach::Ciphertext));
    assert_eq!([(); 4].map(|()| outcome(None)), [Ok(true); 4]);
}

#[test]
fn switches_to_a_downloaded_csk_at_the_200_and_still_opens_under_the_old() {
    let mut bench = Bench::new(|_| {});
    let mut desk = bench.sign_on("ann", 7000);
    bench.engine.download_csk(bench.now, &desk.id.to_string()).unwrap();
    let download = bench.take(Method::Message);
    let message = Message::read(&download.body).unwrap();
    assert!(message.is_authentic(&desk.keyring.kms, Tag::Csk, &id("pf"), &desk.id));
    assert_eq!(bench.engine.protection_report().csks[0].1, desk.csk.id);
    bench.answer(&download, None);
    assert_eq!(bench.engine.protection_report().csks[0].1, message.csb_id);
    bench.accepts(&desk.sealed(Method::Message, &call_back()));
}

#[test]
fn a_radio_that_is_held_up_begins_late_and_does_not_rush() {
    let mut bench = Bench::new(|_| {});
    let desk = bench.sign_on("ann", 7000);
    call(&mut bench, "engine7", "ann");
    let invite = bench.take(Method::Invite);
    bench.answer(&invite, Some(desk.sdp("RTP/SAVP", "")));
    bench.engine.handle_timeout(bench.now + SECOND);
    assert_eq!(bench.packets_to(desk.audio()).len(), 1);
}

#[test]
fn a_radio_offers_a_pck_and_speaks_under_it() {
    let mut bench = Bench::new(|network| {
        let protection = network.protection.as_mut().unwrap();
        protection.hides_identities = true;
        protection.foreign_radios = vec![id("engine7").to_string()];
    });
    let desk = bench.sign_on("ann", 7000);
    bench.engine.spoil_next(Spoil::KeyMessage);
    call(&mut bench, "engine7", "ann");
    assert!(offered_pck(&desk, &bench.take(Method::Invite), "engine7").is_none());

    call(&mut bench, "engine7", "ann");
    let invite = bench.take(Method::Invite);
    let pck = offered_pck(&desk, &invite, "engine7").unwrap();
    bench.answer(&invite, Some(desk.sdp("RTP/SAVP", "")));
    bench.wait(SECOND);
    let heard = bench.packets_to(desk.audio());
    let (packet, mki) = split_number(&heard[0]).unwrap();
    let session = Session::for_rtp(&srtp::master(&pck, 0, mki));
    assert!(
        session.open_rtp(packet, srtp::source_and_sequence(packet).unwrap().1.into()).is_some()
    );
}

#[test]
fn a_desk_needs_a_pck_to_call_a_radio_and_its_replays_are_counted() {
    let mut bench = Bench::new(|network| {
        network.protection.as_mut().unwrap().clear_radios = vec![id("medic4").to_string()];
    });
    let (mut desk, pck) = (bench.sign_on("ann", 7000), Key::new(Tag::Pck));
    let (clear, for_another) =
        (desk.sdp("RTP/AVP", ""), desk.sdp("RTP/SAVP", &key_line(&desk, &pck, "ladder2")));
    assert_eq!(bench.ask(&private_call(&mut desk, "engine7", clear.clone())).code, 488);
    assert_eq!(verdict(&bench.ask(&private_call(&mut desk, "engine7", for_another))), (488, "136"));
    bench.accepts(&private_call(&mut desk, "medic4", clear));

    let secure = desk.sdp("RTP/SAVP", &key_line(&desk, &pck, "engine7"));
    let answer = bench.accepts(&private_call(&mut desk, "engine7", secure));
    let answer = Description::read(&answer.headers, &answer.body).unwrap();
    assert!(answer.is_secure && answer.key_message.is_none());
    request_floor(&mut bench, &desk);
    let session = Session::for_rtp(&srtp::master(&pck, 0, pck.id));
    for (index, mki) in [(0xffff, pck.id), (0x1_0000, pck.id), (0xffff, pck.id), (0x1_0001, 7)] {
        let packet = [voice(&desk, &session, index), mki.to_be_bytes().into()].concat();
        bench.engine.handle_media(bench.now, Channel::Audio, desk.audio(), &packet);
    }
    let report = bench.engine.protection_report();
    assert_eq!((report.repeated_nonces, report.unopened_packets), (1, 1));
    assert_eq!(report.last_voice_key, Some(pck.id));
    assert_eq!(bench.engine.radio(&id("engine7").to_string()).unwrap().heard.frames, 2);
}

#[test]
fn a_call_between_desks_is_relayed_with_its_key_even_by_a_server_of_late_offers() {
    let mut bench = Bench::new(|network| *network = network.clone().with(ServerHabit::LateOffer));
    let (mut ann, bob) = (bench.sign_on("ann", 7000), bench.sign_on("bob", 7002));
    let pck = Key::new(Tag::Pck);
    let offer = ann.sdp("RTP/SAVP", &key_line(&ann, &pck, "bob"));
    bench.ask(&private_call(&mut ann, "bob", offer));
    let invite = bench.take(Method::Invite);
    assert_eq!(offered_pck(&bob, &invite, "ann").unwrap().secret, pck.secret);
    bench.answer(&invite, Some(bob.sdp("RTP/SAVP", "")));
    request_floor(&mut bench, &ann);
    let packet = voice(&ann, &Session::for_rtp(&srtp::master(&pck, 0, pck.id)), 1);
    bench.engine.handle_media(bench.now, Channel::Audio, ann.audio(), &packet);
    assert_eq!(bench.packets_to(bob.audio()), [packet]);
}

#[test]
fn radios_switch_to_a_new_gmk_once_the_desk_has_answered_for_it() {
    let mut bench = Bench::new(|_| {});
    let (mut desk, group) = (bench.sign_on("ann", 7000), id("fire-ops").to_string());
    let selector = format!(
        "org.3gpp.MCPTT-GKTP/global/byGroupID/{group}/~~/group/list-service/\
         mgktp:GKTPs?xmlns(mgktp=urn:3gpp:ns:mcpttGKTP:1.0)"
    );
    let parameters = value("mcptt-access-token", &desk.id) + &value("mcptt-request-uri", &group);
    let subscribe = desk.sealed(Method::Subscribe, &[info(&parameters), list(selector)]);
    bench.accepts(&subscribe.with("Event", "xcap-diff"));
    let notify = bench.take(Method::Notify);
    bench.answer(&notify, None);
    bench.engine.set_affiliation(bench.now, &desk.id.to_string(), 0, &[&group]).unwrap();
    bench.wait(SECOND);
    call(&mut bench, "engine7", "fire-ops");
    let invite = bench.take(Method::Invite);
    bench.answer(&invite, Some(desk.sdp("RTP/SAVP", "")));

    bench.engine.rotate_gmk(bench.now, &group).unwrap();
    let notify = bench.take(Method::Notify);
    let [old, new] = &listed_gmks(&desk, &notify)[..] else { panic!("two keys are listed") };
    let hears_under = |bench: &mut Bench, gmk: &Key| {
        bench.wait(SECOND / 2);
        let packet = bench.packets_to(desk.audio()).pop().unwrap();
        let (packet, roc) = split_number(&packet).unwrap();
        let guk_id = gmk.guk_id(&id("engine7"));
        let packet = packet.strip_suffix(&[gmk.id, guk_id].map(u32::to_be_bytes).concat()[..])?;
        let index = u64::from(roc) << 16 | u64::from(srtp::source_and_sequence(packet)?.1);
        Session::for_rtp(&srtp::master(gmk, 4, guk_id)).open_rtp(packet, index)
    };
    assert!(hears_under(&mut bench, old).is_some());
    bench.answer(&notify, None);
    assert!(hears_under(&mut bench, new).is_some());

    let (guk_id, roc) = (old.guk_id(&desk.id), 1_800_000_000);
    let session = Session::for_rtp(&srtp::master(old, 4, guk_id));
    let trailer = [old.id, guk_id, roc].map(u32::to_be_bytes).concat();
    let packet = [voice(&desk, &session, u64::from(roc) << 16), trailer].concat();
    bench.engine.handle_media(bench.now, Channel::Audio, desk.audio(), &packet);
    assert_eq!(bench.engine.protection_report().last_voice_key, Some(old.id));

    bench.engine.withhold_gmk(bench.now, &group).unwrap();
    assert!(listed_gmks(&desk, &bench.take(Method::Notify)).is_empty());
}

#[test]
fn a_register_can_bring_the_csk() {
    let mut bench = Bench::new(|_| {});
    let mut desk = bench.register("ann", 7000);
    let publish = desk.authorise(Duration::ZERO);
    let parts = multipart::split(&publish.headers, &publish.body);
    bench.accepts(&desk.request(Method::Register).with_parts(&parts));
    bench.accepts(&desk.sealed(Method::Message, &call_back()));
}

#[test]
fn a_re_invite_repeats_the_key_message() {
    let mut bench = Bench::new(|network| network.calls.hang_time = 3600 * SECOND);
    let desk = bench.sign_on("ann", 7000);
    call(&mut bench, "engine7", "ann");
    let invite = bench.take(Method::Invite);
    bench.answer(
        &invite.clone().with("Session-Expires", "90;refresher=uac"),
        Some(desk.sdp("RTP/SAVP", "")),
    );
    bench.wait(50 * SECOND);
    let [first, again] = [invite, bench.take(Method::Invite)]
        .map(|it| Description::read(&it.headers, &it.body).unwrap().key_message.unwrap());
    assert_eq!(first, again);
}

#[test]
fn the_desk_makes_the_pck_of_a_late_offer() {
    let mut bench = Bench::new(|network| {
        *network = network.clone().with(ServerHabit::LateOffer).with(ServerHabit::UserPhone);
    });
    let (desk, pck) = (bench.sign_on("ann", 7000), Key::new(Tag::Pck));
    call(&mut bench, "engine7", "ann");
    let invite = bench.take(Method::Invite);
    assert!(body(&desk.open(&invite).unwrap()).contains(";user=phone"));
    bench.answer(&invite, Some(desk.sdp("RTP/SAVP", &key_line(&desk, &pck, "engine7"))));
    assert!(body(&bench.take(Method::Ack)).contains("RTP/SAVP"));
    bench.wait(SECOND);
    let heard = bench.packets_to(desk.audio());
    let (packet, _) = split_number(&heard[0]).unwrap();
    let index = srtp::source_and_sequence(packet).unwrap().1.into();
    assert!(Session::for_rtp(&srtp::master(&pck, 1, pck.id)).open_rtp(packet, index).is_some());
}

/// Gives a response's body as a request's, which is what a desk of these tests can open.
fn carried(response: Response) -> Request {
    Request { headers: response.headers, body: response.body, ..Request::new(Method::Info, "") }
}

fn first_to_answer(desk: &mut Desk, callee: &str, further_lines: &str) -> Request {
    let kind = info("<session-type>first-to-answer</session-type>");
    desk.sealed(Method::Invite, &[kind, list(id(callee)), desk.sdp("RTP/SAVP", further_lines)])
}

#[test]
fn the_winner_of_a_first_to_answer_call_makes_its_pck() {
    let mut bench = Bench::new(|_| {});
    let (mut ann, bob) = (bench.sign_on("ann", 7000), bench.sign_on("bob", 7002));
    let pck = Key::new(Tag::Pck);
    let early = key_line(&ann, &pck, "engine7");
    assert_eq!(bench.ask(&first_to_answer(&mut ann, "engine7", &early)).code, 488);
    bench.ask(&first_to_answer(&mut ann, "engine7", ""));
    let answer = ann.open(&carried(bench.wait(SECOND / 4).pop().unwrap())).unwrap();
    assert!(offered_pck(&ann, &answer, "engine7").is_some() && body(&answer).contains("engine7@"));

    bench.ask(&first_to_answer(&mut ann, "bob", ""));
    let invite = bench.take(Method::Invite);
    assert!(body(&invite).contains("RTP/SAVP") && !body(&invite).contains(KEY_ATTRIBUTE));
    bench.answer(&invite, Some(bob.sdp("RTP/SAVP", &key_line(&bob, &pck, "ann"))));
    let answer = carried(bench.wait(Duration::ZERO).pop().unwrap());
    assert_eq!(offered_pck(&ann, &answer, "bob").unwrap().secret, pck.secret);

    let action = Action::CallFirstToAnswer(&[&bob.id.to_string()]);
    bench.engine.act(bench.now, &id("ladder2").to_string(), action).unwrap();
    let invite = bench.take(Method::Invite);
    bench.answer(&invite, Some(bob.sdp("RTP/SAVP", &key_line(&bob, &pck, "ladder2"))));
    bench.wait(SECOND);
    assert_eq!(split_number(&bench.packets_to(bob.audio()).pop().unwrap()).unwrap().1, pck.id);
}

#[test]
fn an_ad_hoc_group_and_a_patch_talk_under_the_gmk_of_the_preconfigured_group() {
    let mut bench = Bench::new(|_| {});
    let (mut desk, lender) = (bench.sign_on("ann", 7000), id("mutual-aid"));
    let selector = format!(
        "org.3gpp.MCPTT-GKTP/global/byGroupID/{lender}/~~/group/list-service/\
         mgktp:GKTPs?xmlns(mgktp=urn:3gpp:ns:mcpttGKTP:1.0)"
    );
    let parameters = value("mcptt-access-token", &desk.id) + &value("mcptt-request-uri", &lender);
    let subscribe = desk.sealed(Method::Subscribe, &[info(&parameters), list(selector)]);
    bench.accepts(&subscribe.with("Event", "xcap-diff"));
    let gmk = listed_gmks(&desk, &bench.take(Method::Notify)).remove(0);
    let last_gmk_id = |bench: &mut Bench, audio| {
        bench.wait(SECOND);
        let packet = bench.packets_to(audio).pop().unwrap();
        split_number(&packet[..packet.len() - 8]).unwrap().1
    };

    let mut ad_hoc = |extensions: &str| {
        let kind =
            info(&format!("<session-type>adhoc</session-type><anyExt>{extensions}</anyExt>"));
        desk.sealed(Method::Invite, &[kind, list(id("engine7")), desk.sdp("RTP/SAVP", "")])
    };
    assert_eq!(bench.ask(&ad_hoc("")).code, 400);
    let named = format!("<preconfigured-group-id>{lender}</preconfigured-group-id>");
    let answer =
        bench.accepts(&ad_hoc(&format!("<end-to-end-security>true</end-to-end-security>{named}")));
    assert!(body(&desk.open(&carried(answer)).unwrap()).contains(&named));
    bench.engine.act(bench.now, &id("engine7").to_string(), Action::Talk).unwrap();
    request_floor(&mut bench, &desk);
    assert_eq!(last_gmk_id(&mut bench, desk.audio()), gmk.id);

    let mut bob = bench.sign_on("bob", 7002);
    bench
        .engine
        .set_affiliation(bench.now, &bob.id.to_string(), 0, &[&id("ems").to_string()])
        .unwrap();
    let document = regroup::write(&id("patch"), &lender, Some(&[id("ems"), id("traffic")].into()));
    bench.accepts(
        &bob.sealed(Method::Message, &[info(&value("mcptt-client-id", "client")), document]),
    );
    bench.wait(SECOND);
    assert!(body(&bob.open(&bench.take(Method::Message)).unwrap()).contains("sip:patch@"));
    call(&mut bench, "motor2", "traffic");
    let invite = bench.take(Method::Invite);
    bench.answer(&invite, Some(bob.sdp("RTP/SAVP", "")));
    assert_eq!(last_gmk_id(&mut bench, bob.audio()), gmk.id);
}

#[test]
fn a_text_has_its_xml_protected_under_the_csk_and_its_binary_parts_clear() {
    let mut bench = Bench::new(|_| {});
    let mut desk = bench.sign_on("ann", 7000);
    let tags = "<sip:ann@127.0.0.2>;+g.3gpp.mcdata.sds;+g.3gpp.icsi-ref=ims.icsi.mcdata.sds";
    bench.accepts(&desk.request(Method::Register).with("Contact", tags));
    let parameters = value("mcdata-access-token", "token") + &value("mcdata-client-id", "client");
    let xml = String::from_utf8(info(&parameters).content).unwrap().replace("mcptt", "mcdata");
    let parts = [
        Part::new("application/vnd.3gpp.mcdata-info+xml", xml),
        Part::new("application/poc-settings+xml", SETTINGS),
    ];
    let publish = Request { uri: id("mcdata").to_string(), ..desk.sealed(Method::Publish, &parts) };
    let service = "urn:urn-7:3gpp-service.ims.icsi.mcdata";
    bench.accepts(&publish.with("Event", "poc-settings").with("P-Preferred-Service", service));

    let text =
        Action::SendText { to: &desk.id.to_string(), text: "On scene", at: SystemTime::now() };
    bench.engine.act(bench.now, &id("engine7").to_string(), text).unwrap();
    let message = bench.take(Method::Message);
    assert!(body(&message).contains("On scene") && !body(&message).contains("engine7"));
    assert!(body(&desk.open(&message).unwrap()).contains("sip:engine7@mcx.example"));
}
