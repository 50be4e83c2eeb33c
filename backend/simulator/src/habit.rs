//! The ways in which other MCPTT servers differ, which the simulator can take on by name.

use std::str::FromStr;

use crate::Error;

/// A set of [`ServerHabit`]s. With none, the server keeps to the standard and holds desks to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ServerHabits(u32);

macro_rules! habits {
    ($($habit:ident $name:literal $description:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum ServerHabit {
            $(#[doc = $description] $habit,)*
        }

        impl ServerHabit {
            pub const ALL: &[Self] = &[$(Self::$habit),*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$habit => $name),* }
            }

            pub fn description(self) -> &'static str {
                match self { $(Self::$habit => $description),* }
            }
        }
    };
}

habits! {
    AnySsrc "any-ssrc"
        "The server names no SSRC when it grants the floor, and takes any, as before Release 18.",
    WantsFloorSsrc "wants-floor-ssrc"
        "The server refuses floor control without mc_floor_ssrc, and checks the SSRC of floor packets.",
    NoQueueing "no-queueing"
        "The server answers 488 to an offer with mc_queueing.",
    NoRtpmap "no-rtpmap"
        "The server's SDP has no rtpmap lines.",
    PaddedSdp "padded-sdp"
        "Each line of the server's SDP ends in a space.",
    LateOffer "late-offer"
        "The server's INVITE has no offer, and its ACK has the answer.",
    Requires100rel "requires-100rel"
        "The server's INVITE requires reliable provisional responses.",
    AdhocCalls "adhoc-calls"
        "A group call comes with the session type adhoc.",
    ChatGroups "chat-groups"
        "Every group is a chat group, to whose call nobody is invited.",
    TwoTalkers "two-talkers"
        "In a group call, a second radio talks over the first under its own SSRC.",
    AlertEndsInCall "alert-ends-in-call"
        "A desk that is in the radio's call learns of an alert's end only by a re-INVITE.",
    EmergencyByPriority "emergency-by-priority"
        "Only its Resource-Priority marks an emergency call.",
    ClosesOnCrlf "closes-on-crlf"
        "The server closes a TCP connection on a CRLF keep-alive.",
    RewritesContact "rewrites-contact"
        "The 200 to a REGISTER has a Contact of another address and user, which lasts four seconds.",
    TokenInRegister "token-in-register"
        "The server takes the access token only in the REGISTER.",
    RefreshNeedsBody "refresh-needs-body"
        "Settings last four seconds, and the server refuses a refresh without a body.",
    WantsProfileIndex "wants-profile-index"
        "The server refuses settings that select no user profile.",
    ProvisionedClientId "provisioned-client-id"
        "A listed desk's access token holds only for one client ID.",
    TelIds "tel-ids"
        "Radios and groups have tel: URIs for IDs.",
    UserPhone "user-phone"
        "The server adds ;user=phone to the IDs in mcptt-info.",
    DeskBySipUri "desk-by-sip-uri"
        "The server puts a desk's SIP URI where its MCPTT ID belongs.",
    TuplePerUser "tuple-per-user"
        "A user's presence has one tuple, which is named after the user.",
    NoNotifyAfterPublish "no-notify-after-publish"
        "Only a new SUBSCRIBE shows a change in a user's affiliation.",
    InstantAffiliation "instant-affiliation"
        "The NOTIFY that echoes a p-id has the final state.",
    SplitDocuments "split-documents"
        "Group documents have an XCAP root of their own, under /groups/.",
    HidesMembers "hides-members"
        "A group document lists only its reader.",
    NoRuleset "no-ruleset"
        "A user profile has no ruleset.",
    NoLocationRequests "no-location-requests"
        "The server refuses a client's request for a position, as before Release 18.",
}

impl ServerHabits {
    pub fn has(self, habit: ServerHabit) -> bool {
        self.0 & 1 << habit as u32 != 0
    }

    pub(crate) fn with(self, habit: ServerHabit) -> Self {
        Self(self.0 | 1 << habit as u32)
    }
}

impl FromStr for ServerHabit {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let habit = Self::ALL.iter().find(|habit| habit.name() == name);
        habit.copied().ok_or_else(|| Error::NoSuchHabit(name.into()))
    }
}
