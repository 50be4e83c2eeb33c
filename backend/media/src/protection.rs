//! What stands between a call's packets and its sockets. A packet that cannot be protected is not
//! sent, and one that does not open is not heard.

use std::borrow::Cow;

use security::{
    SharedKeys,
    srtp::{ControlContext, VoiceContext, VoiceKeys},
};

use crate::Channel;

/// The keys of a call's three channels. A channel without any is clear.
#[derive(Clone, Default)]
pub struct Protection {
    pub voice: Option<VoiceKeys>,
    pub rtcp: Option<SharedKeys>,
    pub floor: Option<SharedKeys>,
    /// The MIKEY message for our SDP, in base64, if we have made the call's key.
    pub key_message: Option<String>,
}

#[derive(Default)]
pub(crate) struct Contexts {
    voice: Option<VoiceContext>,
    rtcp: Option<ControlContext>,
    floor: Option<ControlContext>,
}

impl Contexts {
    pub(crate) fn new(Protection { voice, rtcp, floor, .. }: Protection) -> Self {
        let [rtcp, floor] = [rtcp, floor].map(|keys| keys.map(ControlContext::new));
        Self { voice: voice.map(VoiceContext::new), rtcp, floor }
    }

    pub(crate) fn seal(&mut self, channel: Channel, packet: Vec<u8>) -> Option<Vec<u8>> {
        match (channel, self) {
            (Channel::Rtp, Self { voice: Some(voice), .. }) => voice.seal(packet),
            (Channel::Rtcp, Self { rtcp: Some(control), .. })
            | (Channel::Floor, Self { floor: Some(control), .. }) => control.seal(&packet),
            _ => Some(packet),
        }
    }

    /// `talker` is the user who has the floor.
    pub(crate) fn open<'a>(
        &mut self,
        channel: Channel,
        packet: &'a [u8],
        talker: Option<&str>,
    ) -> Option<Cow<'a, [u8]>> {
        match (channel, self) {
            (Channel::Rtp, Self { voice: Some(voice), .. }) => {
                voice.open(packet, talker).map(Cow::Owned)
            }
            (Channel::Rtcp, Self { rtcp: Some(control), .. })
            | (Channel::Floor, Self { floor: Some(control), .. }) => {
                control.open(packet).map(Cow::Owned)
            }
            _ => Some(packet.into()),
        }
    }
}
