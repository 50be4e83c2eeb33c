//! Every way in which the network says no, with its status and its warning (TS 24.379 4.4).

use super::affiliation::FOR_EVER;
use crate::{
    CallType,
    body::BodyError,
    media::Unusable,
    protection::Breach,
    sip::{Identity, Response, Status},
};

const RETRY_AFTER_SECONDS: u32 = 5;

pub(crate) enum Refusal {
    Malformed(&'static str),
    Body(BodyError),
    Unprotected(Breach),
    WrongCredentials,
    NoPrivateIdentity,
    IdentityTaken,
    NotRegistered,
    NoSuchService,
    NotForMcptt,
    UnknownEvent,
    UnknownEntityTag,
    AuthorisationFailed,
    UnknownSender,
    NotOneRecipient,
    MayNotRequestGroupCall,
    MayNotRequestPrivateCall,
    NoSuchGroup,
    PreconfiguredGroup,
    NotAffiliated,
    NoSuchUser,
    UserNotRegistered,
    MayNotViewAffiliation,
    MayNotChangeAffiliation,
    GroupNotWatchable,
    NotAcceptable,
    NoSuchSubscription,
    OutOfOrder,
    NotForEver,
    NoSuchDevice,
    MayNotRequestCallBack,
    MayNotCancelCallBack,
    MayNotChangeSelectedGroup,
    MayNotCancelAlert,
    MayNotPlacePrivateCall,
    MayNotForceAutoAnswer,
    MayNotCallOneself,
    MayNotListen,
    NobodyToLocate,
    NotAMember,
    NoAnswerMode,
    GroupIsPrearranged,
    GroupIsChat,
    Declined,
    /// The desk may not begin or end that emergency or peril, and is told the true state.
    Urgency {
        cause: &'static str,
        desk: Identity,
        state: CallType,
    },
    NoSuchSession,
    NotAParticipant,
    CallIsBroadcast,
    Media(Unusable),
    SessionTooShort {
        least: u32,
    },
    NoSuchCall,
    MayNotPatch,
    MayNotRemovePatch,
    NothingToRegroup,
    PatchUriInUse,
    PatchInEmergency,
    AlreadyPatched,
    GroupIsPatched,
    NotOwnAlias,
    MayNotViewAliases,
    NoHolder,
    /// The desk has called a functional alias, and is told whom to call at the PSI instead.
    Redirected {
        desk: Box<Identity>,
        holder: Box<Identity>,
        psi: String,
    },
    NotForData,
    NotRegisteredForData,
    NobodyAffiliated,
    DataPartMissing,
    MayNotSendText,
    TextTooLong,
    NoTextRecipient,
    GroupTakesNoTexts,
    MayNotTransfer,
    MayNotForward,
    Forwarded,
    MayNotCallFirstToAnswer,
    NobodyToCall,
    MayNotCallAdHoc,
    NoAdHocMembers,
    TooManyAdHocMembers,
    NotSimulated(&'static str),
    Overloaded,
}

impl Refusal {
    pub(crate) fn into_response(self, host: &str) -> Response {
        let plain = Response::new;
        let warn =
            |status, text: &str| plain(status).with("Warning", format!(r#"399 {host} "{text}""#));
        let forbid = |text| warn(Status::FORBIDDEN, text);
        match self {
            Self::Malformed(cause) => warn(Status::BAD_REQUEST, cause),
            Self::Body(BodyError::Encrypted) => forbid("140 the XML cannot be decrypted"),
            Self::Body(cause) => warn(Status::BAD_REQUEST, &cause.to_string()),
            Self::Unprotected(breach) => warn(Status::FORBIDDEN, &breach.to_string()),
            Self::WrongCredentials => forbid("wrong user name or password"),
            Self::NoPrivateIdentity => forbid("no Authorization header names the private identity"),
            Self::IdentityTaken => forbid("that user name belongs to another MCPTT user or group"),
            Self::NotRegistered => forbid("the sender is not registered"),
            Self::NoSuchService => warn(Status::NOT_FOUND, "the Request-URI is not the PSI"),
            Self::NotForMcptt => forbid("Accept-Contact does not ask for the MCPTT service"),
            Self::UnknownEvent => {
                plain(Status::BAD_EVENT).with("Allow-Events", "poc-settings, presence, conference")
            }
            Self::UnknownEntityTag => plain(Status::CONDITION_FAILED),
            Self::AuthorisationFailed => forbid("101 service authorisation failed"),
            Self::UnknownSender => warn(Status::NOT_FOUND, "141 the sender is not known here"),
            Self::NotOneRecipient => forbid("145 the resource list must name exactly one user"),
            Self::MayNotRequestGroupCall => forbid("157 no right to request a group call"),
            Self::MayNotRequestPrivateCall => forbid("158 no right to request a private call"),
            Self::NoSuchGroup => warn(Status::NOT_FOUND, "163 there is no such group"),
            Self::PreconfiguredGroup => forbid("167 the group is for preconfigured use only"),
            Self::NotAffiliated => forbid("120 the user is not affiliated to the group"),
            Self::NoSuchUser => plain(Status::NOT_FOUND),
            Self::UserNotRegistered => plain(Status::UNAVAILABLE),
            Self::MayNotViewAffiliation => forbid("no right to view the affiliation of others"),
            Self::MayNotChangeAffiliation => forbid("no right to change the affiliation of others"),
            Self::GroupNotWatchable => forbid("this group does not tell who is affiliated"),
            Self::NotAcceptable => plain(Status::NOT_ACCEPTABLE),
            Self::NoSuchSubscription | Self::NoSuchCall => plain(Status::NO_SUCH_CALL),
            Self::OutOfOrder => warn(Status::SERVER_ERROR, "the CSeq is lower than an earlier one"),
            Self::NotForEver => plain(Status::TOO_BRIEF).with("Min-Expires", FOR_EVER),
            Self::NoSuchDevice => forbid("the tuple's id is not a client ID of that user"),
            Self::MayNotRequestCallBack => forbid("151 no right to request a call-back"),
            Self::MayNotCancelCallBack => forbid("152 no right to cancel a call-back"),
            Self::MayNotChangeSelectedGroup => forbid("155 no right to change a selected group"),
            Self::MayNotCancelAlert => forbid("no right to cancel an emergency alert"),
            Self::MayNotPlacePrivateCall => forbid("107 no right to make private calls"),
            Self::MayNotForceAutoAnswer => forbid("143 no right to force an automatic answer"),
            Self::MayNotCallOneself => forbid("144 the callee is the caller"),
            Self::MayNotListen => forbid("154 no right to ambient listening"),
            Self::NobodyToLocate => forbid("192 the request names nobody to locate"),
            Self::NotAMember => forbid("116 the user is not a member of the group"),
            Self::NoAnswerMode => {
                warn(Status::UNAVAILABLE, "146 the callee has published no answer mode")
            }
            Self::GroupIsPrearranged => warn(Status::NOT_FOUND, "117 that is a prearranged group"),
            Self::GroupIsChat => warn(Status::NOT_FOUND, "118 that is a chat group"),
            Self::Declined => warn(Status::UNAVAILABLE, "110 the user declined the call"),
            Self::Urgency { cause, .. } => forbid(cause),
            Self::NoSuchSession => {
                warn(Status::NOT_FOUND, "no group call has that session identity")
            }
            Self::NotAParticipant => forbid("138 only a participant may ask who is in the call"),
            Self::CallIsBroadcast => {
                warn(Status::UNAVAILABLE, "105 a broadcast does not list its participants")
            }
            Self::Media(cause) => warn(Status::NOT_ACCEPTABLE_HERE, &cause.to_string()),
            Self::SessionTooShort { least } => {
                plain(Status::SESSION_TOO_SHORT).with("Min-SE", least)
            }
            Self::MayNotPatch => forbid("160 no right to create a regroup"),
            Self::MayNotRemovePatch => forbid("161 no right to remove a regroup"),
            Self::NothingToRegroup => forbid("163 there is no such group or regroup"),
            Self::PatchUriInUse => forbid("165 the regroup URI is in use"),
            Self::PatchInEmergency => forbid("169 a group is in an emergency"),
            Self::AlreadyPatched => warn(Status::UNAVAILABLE, "148 a group is regrouped already"),
            Self::GroupIsPatched => forbid("148 the group is regrouped"),
            Self::NotOwnAlias => forbid("201 the user may not activate that functional alias"),
            Self::MayNotViewAliases => forbid("no right to view the functional aliases of others"),
            Self::NoHolder => forbid("145 nobody holds that functional alias"),
            Self::Redirected { psi, .. } => {
                plain(Status::MULTIPLE_CHOICES).with("Contact", format!("<{psi}>"))
            }
            Self::NotForData => forbid("the request does not ask for the MCData service"),
            Self::NotRegisteredForData => forbid("the Contact has no MCData feature tags"),
            Self::NobodyAffiliated => forbid("198 nobody else is affiliated to the group"),
            Self::DataPartMissing => forbid("199 the signalling or the payload is missing"),
            Self::MayNotSendText => forbid("200 no right to transmit data"),
            Self::TextTooLong => forbid("203 the text is too large for the signalling plane"),
            Self::NoTextRecipient => forbid("204 the resource list must name one known user"),
            Self::GroupTakesNoTexts => forbid("206 the group allows no short data"),
            Self::MayNotTransfer => forbid("170 no right to transfer a call"),
            Self::MayNotForward => forbid("173 no right to forward a call"),
            Self::Forwarded => warn(Status::UNAVAILABLE, "175 the call is forwarded"),
            Self::MayNotCallFirstToAnswer => forbid("156 no right to make a first-to-answer call"),
            Self::NobodyToCall => forbid("153 none of the listed users can be called"),
            Self::MayNotCallAdHoc => forbid("185 no right to make an ad hoc group call"),
            Self::NoAdHocMembers => forbid("187 the resource list names no other user"),
            Self::TooManyAdHocMembers => forbid("189 the resource list names too many users"),
            Self::NotSimulated(what) => warn(Status::NOT_IMPLEMENTED, what),
            Self::Overloaded => {
                plain(Status::SERVER_ERROR).with("Retry-After", RETRY_AFTER_SECONDS)
            }
        }
    }
}

impl From<BodyError> for Refusal {
    fn from(error: BodyError) -> Self {
        Self::Body(error)
    }
}

impl From<Breach> for Refusal {
    fn from(breach: Breach) -> Self {
        Self::Unprotected(breach)
    }
}

impl From<Unusable> for Refusal {
    fn from(error: Unusable) -> Self {
        Self::Media(error)
    }
}
