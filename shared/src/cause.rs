//! Why a request, a call, an alert or a roll call ended as it did.

use std::{convert::Infallible, fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::words::serde_as_text;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Cause {
    /// Stable, for programs. New codes may appear.
    #[cfg_attr(feature = "openapi", schema(value_type = String))]
    pub code: CauseCode,
    /// A sentence for the dispatcher.
    pub message: String,
    pub sip_status: Option<u16>,
    /// The MCPTT warning number (TS 24.379 4.4.2).
    pub warning: Option<u16>,
}

impl Cause {
    /// Makes a cause that no SIP response is behind.
    pub fn new(code: CauseCode, message: impl Into<String>) -> Self {
        Self { code, message: message.into(), sip_status: None, warning: None }
    }
}

macro_rules! cause_codes {
    ($($variant:ident = $word:literal,)+) => {
        /// The code of a [`Cause`]. The set is open: a code from a later version is kept as it is.
        #[derive(Debug, Clone, PartialEq, Eq, Hash)]
        pub enum CauseCode {
            $($variant,)+
            Other(Box<str>),
        }

        impl CauseCode {
            pub fn as_str(&self) -> &str {
                match self {
                    $(Self::$variant => $word,)+
                    Self::Other(word) => word,
                }
            }
        }

        impl FromStr for CauseCode {
            type Err = Infallible;

            fn from_str(word: &str) -> Result<Self, Infallible> {
                let known = [$(Self::$variant,)+].into_iter().find(|code| code.as_str() == word);
                Ok(known.unwrap_or_else(|| Self::Other(word.into())))
            }
        }
    };
}

cause_codes! {
    // The gateway did not send a request.
    NotADispatcher = "not_a_dispatcher",
    NotAllowed = "not_allowed",
    PreconfiguredGroup = "preconfigured_group",
    NotSent = "not_sent",
    NotRecorded = "not_recorded",
    InvalidField = "invalid_field",
    InFlight = "in_flight",
    NoNetwork = "no_network",
    Overloaded = "overloaded",
    StorageUnavailable = "storage_unavailable",

    // An affiliation check or change failed.
    NotAffiliated = "not_affiliated",
    NoDevice = "no_device",
    AffiliationNotKnown = "affiliation_not_known",
    AffiliationRefused = "affiliation_refused",
    AffiliationNotConfirmed = "affiliation_not_confirmed",

    // The network turned a request or a call down with a warning (TS 24.379 4.4.2).
    FunctionNotAllowed = "function_not_allowed",
    AuthorisationFailed = "authorisation_failed",
    TooManyAffiliations = "too_many_affiliations",
    PrivateCallsNotAllowed = "private_calls_not_allowed",
    Declined = "declined",
    GroupDisabled = "group_disabled",
    NotAMember = "not_a_member",
    GroupCallNotAllowed = "group_call_not_allowed",
    TooManyParticipants = "too_many_participants",
    AutoCommencementNotAllowed = "auto_commencement_not_allowed",
    ManualCommencementNotAllowed = "manual_commencement_not_allowed",
    CalleeNotCallable = "callee_not_callable",
    KeyCheckFailed = "key_check_failed",
    IntegrityCheckFailed = "integrity_check_failed",
    CannotDecrypt = "cannot_decrypt",
    DispatcherUnknown = "dispatcher_unknown",
    ForcedAnswerNotAllowed = "forced_answer_not_allowed",
    CalleeNotAllowed = "callee_not_allowed",
    RecipientUnclear = "recipient_unclear",
    CallBackNotAllowed = "call_back_not_allowed",
    CallBackCancelNotAllowed = "call_back_cancel_not_allowed",
    GroupChangeNotAllowed = "group_change_not_allowed",
    GroupRequestNotAllowed = "group_request_not_allowed",
    PrivateRequestNotAllowed = "private_request_not_allowed",
    ListeningNotAllowed = "listening_not_allowed",
    LocatingNotAllowed = "locating_not_allowed",
    NoSuchGroup = "no_such_group",
    TooManyAuthorisations = "too_many_authorisations",

    // The network turned a request or a call down with a status alone (RFC 3261 21).
    NotRegistered = "not_registered",
    NoSuchUser = "no_such_user",
    Busy = "busy",
    Redirected = "redirected",
    CredentialsRefused = "credentials_refused",
    Forbidden = "forbidden",
    NotUnderstood = "not_understood",
    NotSupported = "not_supported",
    TooLarge = "too_large",
    RoutingFailed = "routing_failed",
    NetworkUnavailable = "network_unavailable",
    NetworkError = "network_error",
    Rejected = "rejected",

    // The radio or the server reported that it had not acted.
    CallNotPlaced = "call_not_placed",
    GroupNotSelected = "group_not_selected",
    AlertNotCancelled = "alert_not_cancelled",
    NoPosition = "no_position",

    // The result of a request is unknown.
    GatewayRestarted = "gateway_restarted",
    NoResponse = "no_response",
    ConnectionBroke = "connection_broke",
    NetworkTimeout = "network_timeout",
    NoOutcome = "no_outcome",

    // A call ended, or was never set up.
    Left = "left",
    EndedByNetwork = "ended_by_network",
    Cancelled = "cancelled",
    Lost = "lost",
    NoAnswer = "no_answer",
    NoConsole = "no_console",
    NoMedia = "no_media",
    NoKey = "no_key",
    ConsoleClosed = "console_closed",
    GatewayStopped = "gateway_stopped",
    NotAuthorised = "not_authorised",
    CallFull = "call_full",
    CommencementNotAllowed = "commencement_not_allowed",
    Unreachable = "unreachable",
    MediaRefused = "media_refused",
    AnsweredElsewhere = "answered_elsewhere",
    Transferred = "transferred",
    Forwarded = "forwarded",
    Patched = "patched",

    // An alias, a patch or a text was not what it was asked to be.
    NoHolder = "no_holder",
    SeveralHolders = "several_holders",
    NotTheHolder = "not_the_holder",
    HoldersNotKnown = "holders_not_known",
    AliasTaken = "alias_taken",
    AliasRefused = "alias_refused",
    InEmergency = "in_emergency",

    // The condition of a call or a group was not changed.
    NoCall = "no_call",

    // A body from the network could not be read.
    EmptyBody = "empty_body",
    MalformedMultipart = "malformed_multipart",
    MalformedXml = "malformed_xml",
    WrongDocument = "wrong_document",
    UnsupportedType = "unsupported_type",
    KeyDownload = "key_download",
    Encrypted = "encrypted",

    // An alert ended.
    CancelledByDesk = "cancelled_by_desk",
    Repeated = "repeated",
    CallOver = "call_over",
    CheckedIn = "checked_in",

    // A roll call ended, is waiting, or passed over a member.
    OtherCall = "other_call",
    Stopped = "stopped",
    AlreadyHeard = "already_heard",
    AccountDisabled = "account_disabled",
}

impl fmt::Display for CauseCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

serde_as_text!(CauseCode);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_from_a_later_version_is_read_and_written_back_unchanged() {
        let read = |json| serde_json::from_str::<CauseCode>(json).unwrap();
        assert_eq!(read(r#""not_affiliated""#), CauseCode::NotAffiliated);
        assert_eq!(serde_json::to_string(&read(r#""solar_flare""#)).unwrap(), r#""solar_flare""#);
    }
}
