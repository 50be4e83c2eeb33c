//! The INVITEs of private calls and group calls (TS 24.379 10.1.1.2.1, 10.1.2.2.1, 11.1.1.2.1).

use shared::{CallKind, Cause, CauseCode, Commencement, McpttId, NewCall, Priority, VoiceCall};

use super::Reinvite;
use crate::{
    AlertNews, ConditionNews, EmergencyNotice, Envelope, LocationReport, Outgoing, ReadError,
    Sender,
    info::{self, Info},
    multipart::Part,
    referral::{Manner, Referral, TO_ALIAS},
    remote_call::recipient_list,
    xml::Element,
};

pub(crate) const SDP: &str = "application/sdp";
const LISTENING: &str = "ambient-listening";
const LISTENING_TYPE: &str = "ambient-listening-type";
const RELEASE_FEATURE: &str = "+g.3gpp.mcptt.ambient-listening-call-release";
const REMOTELY_INITIATED: &str = "remotely-initiated-call-request-ind";
const FIRST_TO_ANSWER: &str = "first-to-answer";
const AD_HOC: &str = "adhoc";
const OWN_ALIAS: &str = "functional-alias-URI";
const CALLED_ALIAS: &str = "called-functional-alias-URI";
const PRECONFIGURED_GROUP: &str = "preconfigured-group-id";

/// What the body of an INVITE, a re-INVITE or an answer says.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Content {
    pub sdp: Option<String>,
    /// The kind of call, or `None` if the caller wants to listen to the desk.
    pub kind: Option<CallKind>,
    /// Whether the caller wants the desk to listen to it (TS 24.379 11.1.6, `local-init`).
    pub is_listening: bool,
    /// Whether the headers beside the body let a listener hang up, which the SIP layer fills in.
    pub may_release: bool,
    /// The positions that come with the call. One that names no user is the caller's.
    pub locations: Vec<LocationReport>,
    pub caller: Option<McpttId>,
    pub group: Option<McpttId>,
    pub condition: ConditionNews,
    /// The alert that an emergency call may raise too (TS 24.379 10.1.1.2.1.2).
    pub alert: Option<EmergencyNotice>,
    /// The alert that ends with the call's emergency (TS 24.379 10.1.1.2.1.6), if this is a re-INVITE.
    pub ended_alert: Option<EmergencyNotice>,
    /// The `Resource-Priority` beside the body, which the SIP layer fills in.
    pub priority: Option<Priority>,
    pub remotely_initiated: bool,
    pub is_broadcast: bool,
    /// Whether several users are called and the first to answer gets the call, and makes its key.
    pub is_first_to_answer: bool,
    pub is_ad_hoc: bool,
    /// The group whose keys an ad hoc group uses.
    pub preconfigured_group: Option<McpttId>,
    /// Whether the call takes the place of one that was transferred or forwarded.
    pub is_referred: bool,
    pub caller_alias: Option<McpttId>,
    pub called_alias: Option<McpttId>,
    /// The user who has answered first.
    pub called: Option<McpttId>,
    /// The user whom a 300 names.
    pub redirection: Option<McpttId>,
    /// Why a part could not be read. The other parts are read all the same.
    pub fault: Option<ReadError>,
}

/// How one INVITE asks for a call. After some refusals, another asks in another way.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Attempt {
    pub sdp: String,
    /// Whether the group is a chat group, and not a prearranged one.
    pub is_chat: bool,
    pub remotely_initiated: bool,
    /// The functional alias that the desk presents.
    pub own_alias: Option<McpttId>,
    /// The user whom the network has named for the alias that was called.
    pub holder: Option<McpttId>,
    /// The patch that the group is in, which is called in its place.
    pub patch: Option<McpttId>,
    /// The group whose keys a protected ad hoc group is to use.
    pub preconfigured_group: Option<McpttId>,
    /// The request that the call follows.
    pub referral: Option<Referral>,
}

/// Writes the INVITE for the participating function.
pub fn invitation(call: &NewCall, sender: &Sender, attempt: &Attempt) -> Outgoing {
    let (is_group, is_to_several) = (call.kind == CallKind::Group, !call.also.is_empty());
    let target = attempt.holder.as_ref().or(attempt.patch.as_ref()).unwrap_or(&call.target);
    let mut parameters = match call.kind {
        _ if call.listen => vec![info::plain("session-type", LISTENING)],
        CallKind::Group if is_to_several => vec![info::plain("session-type", AD_HOC)],
        CallKind::Private if is_to_several => vec![info::plain("session-type", FIRST_TO_ANSWER)],
        _ => session(Some(target).filter(|_| is_group), attempt.is_chat),
    };
    parameters
        .extend(call.condition.into_iter().flat_map(|it| ConditionNews::of(it, true).flags()));
    parameters.extend(call.broadcast.then(|| info::plain("broadcast-ind", "true")));
    parameters.extend(
        attempt.patch.as_ref().map(|_| info::identity("associated-group-id", &call.target)),
    );
    parameters.push(info::string("mcptt-client-id", &sender.client_id));
    let extensions = extensions(call, target, attempt);
    parameters.extend((!extensions.is_empty()).then(|| info::extensions(extensions)));
    let mut parts = vec![Part::new(SDP, attempt.sdp.clone().into()), info::part(parameters)];
    parts.extend(
        (!is_group || is_to_several)
            .then(|| recipient_list([target].into_iter().chain(&call.also))),
    );

    let mut outgoing = Outgoing::for_client(sender, parts);
    let commencement = call.listen.then_some(Commencement::ForceAuto).or(call.commencement);
    let answer_mode = commencement.map(|commencement| match commencement {
        Commencement::ForceAuto => ("Priv-Answer-Mode", "Auto".to_owned()),
        Commencement::Auto => ("Answer-Mode", "Auto".to_owned()),
        Commencement::Manual => ("Answer-Mode", "Manual".to_owned()),
    });
    outgoing.headers.extend(answer_mode);
    outgoing.headers.extend(call.priority.as_ref().map(|it| ("Resource-Priority", it.to_string())));
    outgoing
}

fn extensions(call: &NewCall, target: &McpttId, attempt: &Attempt) -> Vec<Element> {
    let called_alias = call.alias.as_ref().map(|alias| match alias == target {
        true => info::plain(TO_ALIAS, "true"),
        false => info::identity(CALLED_ALIAS, alias),
    });
    let lender = attempt.preconfigured_group.as_ref();
    let single = [
        attempt.remotely_initiated.then(|| info::boolean(REMOTELY_INITIATED, true)),
        call.listen.then(|| info::plain(LISTENING_TYPE, "remote-init")),
        called_alias,
        attempt.own_alias.as_ref().map(|alias| info::identity(OWN_ALIAS, alias)),
        lender.map(|_| info::plain("end-to-end-security", "true")),
        lender.map(|group| info::plain(PRECONFIGURED_GROUP, group.as_str())),
    ];
    single.into_iter().flatten().chain(attempt.referral.iter().flat_map(Referral::marks)).collect()
}

/// Tells whether a BYE's body says that another callee has answered first (TS 24.379 11.1.1.4.2).
pub fn is_not_selected(envelope: &Envelope) -> bool {
    let info = envelope.part(info::MEDIA_TYPE).and_then(|part| Info::read(part).ok());
    info.is_some_and(|info| {
        matches!(info.value("release-reason"), Ok(Some("not selected for call")))
    })
}

/// Writes the re-INVITE that begins or ends a call's condition (TS 24.379 10.1.1.2.1.3 to 5, 11.1.1.2.1.4 and 5).
pub fn reinvitation(call: &VoiceCall, sender: &Sender, change: &Reinvite) -> Outgoing {
    let mut parameters =
        session(call.target.as_ref().filter(|_| call.kind == CallKind::Group), change.is_chat);
    if call.to_several && call.kind == CallKind::Group {
        parameters[0] = info::plain("session-type", AD_HOC);
    }
    parameters.extend(change.news.flags());
    parameters.push(info::string("mcptt-client-id", &sender.client_id));
    let parts = vec![Part::new(SDP, change.sdp.clone().into()), info::part(parameters)];
    let headers = change.priority.iter().map(|it| ("Resource-Priority", it.to_string())).collect();
    Outgoing { headers, envelope: parts.into() }
}

/// Writes the parameters that say which group a call is on, or that it is private.
fn session(group: Option<&McpttId>, is_chat: bool) -> Vec<Element> {
    match group {
        Some(group) => vec![
            info::plain("session-type", if is_chat { "chat" } else { "prearranged" }),
            info::identity("mcptt-request-uri", group),
        ],
        None => vec![info::plain("session-type", "private")],
    }
}

pub fn sdp_body(sdp: String) -> Envelope<'static> {
    Part::new(SDP, sdp.into()).into()
}

/// Reads how a caller asks to be answered, from `Priv-Answer-Mode` and `Answer-Mode` (RFC 5373).
pub fn commencement(privileged: Option<&str>, ordinary: Option<&str>) -> Option<Commencement> {
    let read = |header: Option<&str>, auto| match header?
        .split(';')
        .next()?
        .trim()
        .to_ascii_lowercase()
        .as_str()
    {
        "auto" => Some(auto),
        "manual" => Some(Commencement::Manual),
        _ => None,
    };
    read(privileged, Commencement::ForceAuto).or(read(ordinary, Commencement::Auto))
}

/// Tells whether `Feature-Caps` values (RFC 6809) let a listener hang up (TS 24.379 11.1.6).
pub fn permits_release<'a>(capabilities: impl Iterator<Item = &'a str>) -> bool {
    capabilities
        .flat_map(|it| it.split([';', ',']))
        .any(|it| it.trim().eq_ignore_ascii_case(RELEASE_FEATURE))
}

/// Decides whether a call is answered automatically (TS 24.379 11.1.1.2.1.2). Where caller and
/// setting disagree, the call rings, unless it is forced.
pub(super) fn is_answered_automatically(asked: Option<Commencement>, auto_answer: bool) -> bool {
    match asked {
        Some(Commencement::ForceAuto) => true,
        Some(Commencement::Manual) => false,
        Some(Commencement::Auto) | None => auto_answer,
    }
}

/// Explains why a call that the desk placed to `callee` was not set up.
pub(super) fn refusal_cause(
    callee: &str,
    is_alias: bool,
    status: u16,
    warning: Option<u16>,
) -> Cause {
    let (code, message) = match (status, warning) {
        (_, Some(110)) | (603, _) => (CauseCode::Declined, format!("{callee} declined the call.")),
        (_, Some(145)) if is_alias => {
            (CauseCode::NoHolder, format!("Nobody holds the role {callee}."))
        }
        (_, Some(175)) => (CauseCode::Forwarded, format!("{callee} forwarded the call.")),
        (_, Some(148)) => (
            CauseCode::Patched,
            format!("{callee} is in a patch that this desk has not been told of."),
        ),
        (_, Some(156 | 185)) => (
            CauseCode::NotAllowed,
            "The network does not let this desk call several at once.".to_owned(),
        ),
        (_, Some(186)) => {
            (CauseCode::NotSupported, "This network has no ad hoc group calls.".to_owned())
        }
        (_, Some(189)) => {
            (CauseCode::CallFull, "The network does not take so many in one call.".to_owned())
        }
        (_, Some(120)) => {
            (CauseCode::NotAffiliated, format!("This desk is not affiliated to {callee}."))
        }
        (_, Some(116)) => {
            (CauseCode::NotAMember, format!("This desk is not a member of {callee}."))
        }
        (_, Some(167)) => {
            (CauseCode::PreconfiguredGroup, format!("{callee} is for preconfigured use only."))
        }
        (_, Some(154)) => (
            CauseCode::ListeningNotAllowed,
            "The network does not allow you to listen to a radio.".to_owned(),
        ),
        (_, Some(146)) => {
            (CauseCode::Unreachable, format!("{callee} has not told the network how it answers."))
        }
        (_, Some(136)) => {
            (CauseCode::KeyCheckFailed, format!("{callee} could not verify the call's key."))
        }
        (_, Some(139)) => (
            CauseCode::IntegrityCheckFailed,
            "The call failed the network's integrity check.".to_owned(),
        ),
        (_, Some(140)) => (
            CauseCode::CannotDecrypt,
            "The network could not decrypt the call's request.".to_owned(),
        ),
        (_, Some(141)) => {
            (CauseCode::NotAuthorised, "The network does not know this desk.".to_owned())
        }
        (_, Some(122)) => {
            (CauseCode::CallFull, format!("The call on {callee} has too many in it."))
        }
        (_, Some(125 | 126 | 143)) => (
            CauseCode::CommencementNotAllowed,
            "This desk may not ask for that answer mode.".to_owned(),
        ),
        (403, _) => {
            (CauseCode::NotAllowed, format!("The network does not let this desk call {callee}."))
        }
        (404 | 410 | 480 | 604, _) => {
            (CauseCode::Unreachable, format!("{callee} cannot be reached."))
        }
        (408 | 487 | 504, _) => (CauseCode::NoAnswer, format!("{callee} did not answer.")),
        (486 | 600, _) => (CauseCode::Busy, format!("{callee} is busy.")),
        (488 | 606, _) => {
            (CauseCode::MediaRefused, "The network refused the desk's voice format.".into())
        }
        _ => (CauseCode::Rejected, format!("The network could not set up the call to {callee}.")),
    };
    Cause { sip_status: Some(status), warning, ..Cause::new(code, message) }
}

impl Content {
    /// The fault of a body that has failed a check, and so may change nothing. One that is merely
    /// encrypted, for a desk without keys, has failed none.
    pub(super) fn distrust(&self) -> Option<&ReadError> {
        self.fault.as_ref().filter(|fault| fault.is_distrust() && **fault != ReadError::Encrypted)
    }

    /// Reads a body. An unreadable identity counts as withheld, which is no reason to lose a call.
    pub fn read(envelope: &Envelope) -> Self {
        let sdp = envelope.part(SDP).map(|part| String::from_utf8_lossy(&part.bytes).into_owned());
        let locations = LocationReport::beside(envelope);
        let info = match envelope.part(info::MEDIA_TYPE) {
            Some(part) => Info::read(part).map(Some),
            None => envelope.check_whole().map(|()| None),
        };
        let info = match info {
            Ok(Some(info)) => info,
            other => {
                let (kind, fault) = (Some(CallKind::Private), other.err());
                return Self { sdp, kind, fault, locations, ..Self::default() };
            }
        };
        let identity = |name| info.identity(name).ok().flatten();
        let group = identity("mcptt-calling-group-id");
        let session = info.value("session-type").ok().flatten();
        let is_listening = session == Some(LISTENING)
            && matches!(info.value(LISTENING_TYPE), Ok(Some("local-init")));
        let kind = match (session, &group) {
            (Some(LISTENING), _) => is_listening.then_some(CallKind::Private),
            (Some("private" | FIRST_TO_ANSWER), _) => Some(CallKind::Private),
            (Some("prearranged" | "chat" | AD_HOC), _) | (_, Some(_)) => Some(CallKind::Group),
            (_, None) => Some(CallKind::Private),
        };
        let ends_alert = |notice: &EmergencyNotice| {
            notice.alert == Some(AlertNews::Cancelled) && notice.condition.emergency == Some(false)
        };
        Self {
            sdp,
            kind,
            is_listening,
            may_release: false,
            locations,
            caller: identity("mcptt-calling-user-id"),
            group,
            condition: ConditionNews::read(&info),
            alert: EmergencyNotice::read_beside(&info, envelope),
            ended_alert: EmergencyNotice::read(&info, envelope).filter(ends_alert),
            priority: None,
            remotely_initiated: info.flag(REMOTELY_INITIATED) == Some(true),
            is_broadcast: info.flag("broadcast-ind") == Some(true),
            is_first_to_answer: session == Some(FIRST_TO_ANSWER),
            is_ad_hoc: session == Some(AD_HOC),
            preconfigured_group: identity(PRECONFIGURED_GROUP),
            is_referred: Manner::is_marked_in(&info),
            caller_alias: identity(OWN_ALIAS),
            called_alias: identity(CALLED_ALIAS),
            called: identity("mcptt-called-party-id"),
            redirection: identity("mcptt-request-uri"),
            fault: None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_forced_call_is_answered_and_a_manual_one_rings_whatever_the_setting() {
        for (privileged, ordinary, when_off, when_on) in [
            (Some("Auto"), Some("Manual"), true, true),
            (None, Some(" AUTO ;require"), false, true),
            (None, None, false, true),
            (None, Some("Manual"), false, false),
            (Some("Manual"), Some("Auto"), false, false),
        ] {
            let asked = commencement(privileged, ordinary);
            let answers = [false, true].map(|setting| is_answered_automatically(asked, setting));
            assert_eq!(answers, [when_off, when_on], "{privileged:?} {ordinary:?}");
        }
    }

    #[test]
    fn a_desk_takes_every_type_of_session_but_being_listened_to() {
        let kind = |session: &str| {
            Content::read(&info::part([info::plain("session-type", session)]).into()).kind
        };
        assert_eq!(kind("prearranged"), Some(CallKind::Group));
        assert_eq!(kind("adhoc"), Some(CallKind::Group));
        assert_eq!(kind("of-a-later-release"), Some(CallKind::Private));
        assert_eq!(kind("ambient-listening"), None);
        for (way, kind) in [("remote-init", None), ("local-init", Some(CallKind::Private))] {
            let way = info::extensions([info::plain(LISTENING_TYPE, way)]);
            let content =
                Content::read(&info::part([info::plain("session-type", LISTENING), way]).into());
            assert_eq!((content.kind, content.is_listening), (kind, kind.is_some()));
        }
    }
}
