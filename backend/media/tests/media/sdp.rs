use media::{Channel, FloorState, LocalAddress, Negotiator, OfferOptions, SdpError, Settings};

use crate::support::*;

fn answer(media: &str) -> Result<String, SdpError> {
    negotiator().answer(&sdp(media)).map(|(_, answer)| answer)
}

#[test]
fn an_answer_mirrors_the_format_and_refuses_the_rest_in_order() {
    let offer = "m=video 4010 RTP/AVP 31\r\n\
        m=application 4002 UDP mcptt\r\n\
        a=fmtp:MCPTT mc_queueing; mc_priority=5;mc_granted;mc_implicit_request;mc_floor_ssrc=3\r\n\
        m=audio 4020 RTP/SAVP 96\r\na=rtpmap:96 AMR-WB/16000\r\n\
        m=audio 4000 RTP/AVP 0 10 104\r\n\
        a=rtpmap:10 AMR-WB/16000\r\na=fmtp:10 crc=1\r\n\
        a=rtpmap:104 amr-wb/16000/1\r\na=fmtp:104 Mode-Set=2,0; octet-align=1; crc=0\r\n\
        m=audio 4030 RTP/AVP 96\r\na=rtpmap:96 AMR-WB/16000\r\n";
    let expected = "v=0\r\no=- 9 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n\
        m=video 0 RTP/AVP 31\r\n\
        m=application 5002 udp MCPTT\r\na=fmtp:MCPTT mc_queueing;mc_priority=5;mc_floor_ssrc=9\r\n\
        m=audio 0 RTP/SAVP 96\r\n\
        m=audio 5000 RTP/AVP 104\r\ni=speech\r\na=rtpmap:104 AMR-WB/16000/1\r\n\
        a=fmtp:104 octet-align=1;mode-set=0,2;mode-change-capability=2\r\n\
        a=ptime:20\r\na=sendrecv\r\n\
        m=audio 0 RTP/AVP 96\r\n";
    assert_eq!(answer(offer).unwrap(), expected);
    assert_eq!(Call::answering(offer).engine.floor_state(), FloorState::Idle);
}

#[test]
fn an_offer_that_we_cannot_use_names_the_cause() {
    let unsupported = SdpError::UnsupportedParameter;
    for (media, error) in [
        (FLOOR.to_owned(), SdpError::NoAudio),
        (AUDIO.replace("4000", "0"), SdpError::NoAudio),
        (AUDIO.replace("AVP", "SAVP"), SdpError::UnsupportedTransport),
        (AUDIO.replace("AMR-WB/16000", "AMR/8000"), SdpError::NoAmrWb),
        (AUDIO.replace("16000", "16000/2"), SdpError::NoAmrWb),
        (audio("crc=1"), unsupported("crc")),
        (audio("interleaving=4"), unsupported("interleaving")),
        (audio("robust-sorting=1"), unsupported("robust-sorting")),
        (audio("mode-set=9"), unsupported("mode-set")),
        (format!("{AUDIO}c=IN IP4 radio.example\r\n"), SdpError::NoAddress),
        (format!("{AUDIO}{FLOOR}c=IN IP4 224.0.0.9\r\n"), SdpError::NoAddress),
        (format!("{AUDIO}c=IN IP6 ::1\r\n"), SdpError::AddressFamily),
        (format!("{AUDIO}{}", FLOOR.replace("4002", "x")), SdpError::Malformed),
        ("m=audio 4000 RTP/AVP 0 8\r\n".to_owned(), SdpError::NoAmrWb),
        (AUDIO.repeat(400), SdpError::TooLarge),
    ] {
        assert_eq!(answer(&media), Err(error));
    }
}

#[test]
fn the_direction_is_turned_round_and_the_media_level_wins() {
    for (offer, expected) in [
        (format!("{AUDIO}a=sendonly\r\n"), "a=recvonly"),
        (format!("{AUDIO}a=recvonly\r\n"), "a=sendonly"),
        (format!("a=inactive\r\n{AUDIO}"), "a=inactive"),
        (format!("a=inactive\r\n{AUDIO}a=sendrecv\r\n"), "a=sendrecv"),
        (format!("{AUDIO}c=IN IP4 0.0.0.0\r\n"), "a=recvonly"),
    ] {
        assert_eq!(answer(&offer).unwrap().lines().last(), Some(expected));
    }
}

#[test]
fn a_media_level_ipv6_address_is_used() {
    let local = LocalAddress { ip: "::1".parse().unwrap(), audio_port: 5000, floor_port: 5002 };
    let offer = sdp(&format!("{AUDIO}c=IN IP6 2001:db8::7\r\n"));
    let (terms, answer) = Negotiator::new(local, 9).answer(&offer).unwrap();
    assert!(answer.contains("c=IN IP6 ::1\r\n"));
    let mut call = Call::new(terms, Settings::default(), true);
    let sent = call.engine.handle_speech(call.now, &signal(0)).unwrap();
    assert_eq!(sent.to.to_string(), "[2001:db8::7]:4000");
}

#[test]
fn the_version_rises_only_with_a_change_and_an_error_changes_nothing() {
    let mut negotiator = negotiator();
    let (_, first) = negotiator.answer(&sdp(AUDIO)).unwrap();
    assert_eq!(negotiator.answer(&sdp(AUDIO)).unwrap().1, first);
    assert!(negotiator.answer(&sdp(FLOOR)).is_err());
    assert_eq!(negotiator.offer_again(), first);
    let (_, held) = negotiator.answer(&sdp(&format!("{AUDIO}a=sendonly\r\n"))).unwrap();
    assert!(held.contains("o=- 9 2 "));
    assert_eq!(negotiator.offer_again(), first.replace("o=- 9 1 ", "o=- 9 3 "));
}

#[test]
fn only_the_first_offer_asks_for_the_floor() {
    let mut negotiator = negotiator();
    let options = OfferOptions { implicit_request: true, priority: Some(5), ..Default::default() };
    let offer = negotiator.offer(options);
    assert!(offer.ends_with(
        "MCPTT mc_queueing;mc_priority=5;mc_granted;mc_implicit_request;mc_floor_ssrc=9\r\n"
    ));
    negotiator.accept(&sdp(&format!("{AUDIO}{FLOOR}"))).unwrap();
    assert!(
        negotiator.offer_again().ends_with("MCPTT mc_queueing;mc_priority=5;mc_floor_ssrc=9\r\n")
    );
}

#[test]
fn an_answer_may_refuse_floor_control_and_renumber_the_format() {
    let mut negotiator = negotiator();
    negotiator.offer(OfferOptions::default());
    let answer = format!("{}m=application 0 udp MCPTT\r\n", AUDIO.replace("96", "99"));
    let mut call = Call::new(negotiator.accept(&sdp(&answer)).unwrap(), Settings::default(), true);
    assert_eq!(call.engine.floor_state(), FloorState::NoFloorControl);
    assert_eq!(call.speak(1)[0][1] & 0x7f, 99);
    call.receive(Channel::Rtp, &burst(AUDIO, 1)[0]);
    call.wait(20);
    assert_eq!(call.heard.len(), 1);
    assert!(negotiator.offer_again().ends_with("m=application 0 udp MCPTT\r\n"));
}

#[test]
fn whatever_names_an_address_a_port_and_the_codec_is_understood() {
    let clean = sdp(&format!("{AUDIO}{FLOOR}"));
    for offer in [
        clean.replace("\r\n", " \r\n"),
        clean.replace("\r\n", "\n\n\t"),
        clean.replace(' ', "  ").replace("AMR-WB/16000", "amr-wb"),
        clean.replace("a=rtpmap:96 AMR-WB/16000\r\n", ""),
        clean.replace("v=0\r\no=- 1 1 IN IP4 127.0.0.2\r\ns=-", "o=x\r\nnonsense\r\nq=1"),
        clean.replace("t=0 0\r\n", "").replace("4000", "4000/1") + "\0",
    ] {
        assert_eq!(negotiator().answer(&offer), negotiator().answer(&clean), "{offer:?}");
    }
}

#[test]
fn a_stream_that_cannot_be_read_is_refused_and_none_of_its_text_becomes_a_line() {
    let answer =
        answer(&format!("{AUDIO}m=video 1 RTP/AVP 3\u{7}1\ra=injected\r\nm=\r\n")).unwrap();
    assert!(answer.ends_with("m=video 0 RTP/AVP 0\r\nm=application 0 udp 0\r\n"), "{answer}");
}

#[test]
fn an_answer_without_a_mapping_means_the_format_that_we_offered() {
    let mut negotiator = negotiator();
    negotiator.offer(OfferOptions { octet_aligned: true, ..OfferOptions::default() });
    let terms = negotiator.accept(&sdp("m=audio 4000 RTP/AVP 96\r\n")).unwrap();
    let mut call = Call::new(terms, Settings::default(), true);
    assert_eq!(call.speak(1)[0][12..], burst(&audio("octet-align=1"), 1)[0][12..]);
}
