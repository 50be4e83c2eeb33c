//! What a call is asked to be, and how an INVITE says so.

use crate::{
    body::{Detour, Info},
    media::{Description, Unusable},
    sip::{Headers, Identity, Request, syntax},
};

/// In rising order of urgency.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum CallType {
    #[default]
    Normal,
    ImminentPeril,
    Emergency,
}

/// How the callee of a private call is asked to answer (RFC 5373).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AnswerMode {
    Auto,
    Manual,
    /// `Priv-Answer-Mode: Auto`.
    Forced,
}

#[derive(Clone)]
pub(crate) struct Setup {
    pub(crate) caller: Identity,
    pub(crate) target: Identity,
    pub(crate) is_group: bool,
    /// Only the caller may talk, and the call ends when it leaves.
    pub(crate) is_broadcast: bool,
    pub(crate) call_type: CallType,
    /// It is safe to write into a header.
    pub(crate) priority: Option<String>,
    pub(crate) answer_mode: Option<AnswerMode>,
    pub(crate) is_remotely_initiated: bool,
    /// In ambient listening, the radio that is heard. Nobody else may talk.
    pub(crate) listened_to: Option<Identity>,
    /// The group whose GMK protects the call, if that is not its target.
    pub(crate) key_group: Option<Identity>,
    /// The functional alias that the caller presents.
    pub(crate) alias: Option<Identity>,
    /// The functional alias by which the callee was found.
    pub(crate) called_alias: Option<Identity>,
    pub(crate) detour: Detour,
    /// The members of an ad hoc group, or the callees of a first-to-answer call. The target of
    /// the latter is one of them, and in the end the one who has answered.
    pub(crate) listed: Vec<Identity>,
}

impl CallType {
    /// The type that a call has after an INVITE with this body.
    pub(crate) fn as_changed_by(self, info: &Info) -> Self {
        match (self, info.emergency, info.imminent_peril) {
            (_, Some(true), _) | (Self::Emergency, None, _) => Self::Emergency,
            (_, _, Some(true)) | (Self::ImminentPeril, _, None) => Self::ImminentPeril,
            _ => Self::Normal,
        }
    }
}

impl AnswerMode {
    pub(crate) fn of_commencement_mode(mode: &str) -> Option<Self> {
        match mode {
            "auto-mode" => Some(Self::Auto),
            "manual-mode" => Some(Self::Manual),
            "force-auto-mode" => Some(Self::Forced),
            _ => None,
        }
    }

    pub(crate) fn read(headers: &Headers) -> Option<Self> {
        [Self::Forced, Self::Auto, Self::Manual].into_iter().find(|mode| {
            let (name, value) = mode.header();
            let stated = headers.get(name).map(syntax::without_parameters);
            stated.is_some_and(|stated| stated.eq_ignore_ascii_case(value))
        })
    }

    fn header(self) -> (&'static str, &'static str) {
        match self {
            Self::Auto => ("Answer-Mode", "Auto"),
            Self::Manual => ("Answer-Mode", "Manual"),
            Self::Forced => ("Priv-Answer-Mode", "Auto"),
        }
    }
}

impl Setup {
    pub(crate) fn new(caller: &Identity, target: &Identity, is_group: bool) -> Self {
        Self {
            caller: caller.clone(),
            target: target.clone(),
            is_group,
            is_broadcast: false,
            call_type: CallType::Normal,
            priority: None,
            answer_mode: None,
            is_remotely_initiated: false,
            listened_to: None,
            key_group: None,
            alias: None,
            called_alias: None,
            detour: Detour::default(),
            listed: Vec::new(),
        }
    }

    /// Gives a first-to-answer call, unless it would have no callee.
    pub(crate) fn first_to_answer(caller: &Identity, callees: Vec<Identity>) -> Option<Self> {
        let first = callees.first()?.clone();
        Some(Self { listed: callees, ..Self::new(caller, &first, false) })
    }

    pub(crate) fn is_ad_hoc(&self) -> bool {
        self.is_group && !self.listed.is_empty()
    }

    pub(crate) fn is_first_to_answer(&self) -> bool {
        !self.is_group && !self.listed.is_empty()
    }

    /// Gives the setup after a later caller has asked for the same call. The type never falls,
    /// and the call neither becomes a broadcast nor stops being its first caller's.
    pub(crate) fn merged_with(&self, later: Self) -> Self {
        let call_type = self.call_type.max(later.call_type);
        match self.is_broadcast {
            true => Self { call_type, ..self.clone() },
            false => Self { call_type, is_broadcast: false, ..later },
        }
    }

    /// Only a private call can do without floor control.
    pub(crate) fn check_media(&self, remote: Description) -> Result<Description, Unusable> {
        (!self.is_group || remote.floor.is_some()).then_some(remote).ok_or(Unusable::NoFloorControl)
    }

    pub(crate) fn state_in(&self, mut invite: Request) -> Request {
        if let Some(priority) = &self.priority {
            invite = invite.with("Resource-Priority", priority);
        }
        if let Some((name, value)) = self.answer_mode.map(AnswerMode::header) {
            invite = invite.with(name, value);
        }
        self.release_capability().into_iter().fold(invite, |it, (name, value)| it.with(name, value))
    }

    /// The header that lets a listener hang up (TS 24.379 11.1.6).
    pub(crate) fn release_capability(&self) -> Option<(&'static str, &'static str)> {
        self.listened_to
            .as_ref()
            .map(|_| ("Feature-Caps", "*;+g.3gpp.mcptt.ambient-listening-call-release"))
    }

    /// Gives the mcptt-info of the 200 to a desk, if the desk cannot know whom it has reached.
    pub(crate) fn answer_info(&self) -> Option<Info> {
        (!self.listed.is_empty()).then(|| Info {
            called_party: self.is_first_to_answer().then(|| self.target.clone()),
            calling_group: self.is_group.then(|| self.target.clone()),
            key_group: self.key_group.clone(),
            ..Info::default()
        })
    }

    /// The body of the INVITE to a desk that knows the call as one of the `former` type.
    pub(crate) fn info(&self, desk: &Identity, former: CallType) -> Info {
        let indication = |call_type| {
            let is_now = self.call_type == call_type;
            (is_now || former == call_type).then_some(is_now)
        };
        let session_type = match self.listened_to {
            Some(_) => "ambient-listening",
            None if self.is_ad_hoc() => "adhoc",
            None if self.is_group => "prearranged",
            None if self.is_first_to_answer() => "first-to-answer",
            None => "private",
        };
        let info = Info {
            session_type: Some(session_type.into()),
            listening_type: self.listened_to.as_ref().map(|_| "local-init".into()),
            calling_group: self.is_group.then(|| self.target.clone()),
            emergency: indication(CallType::Emergency),
            imminent_peril: indication(CallType::ImminentPeril),
            broadcast: self.is_broadcast,
            remotely_initiated: self.is_remotely_initiated,
            alias: self.alias.clone(),
            called_alias: self.called_alias.clone(),
            detour: self.detour.clone(),
            key_group: self.key_group.clone().filter(|_| self.is_ad_hoc()),
            ..Info::default()
        };
        info.forwarded(&self.caller, desk)
    }
}
