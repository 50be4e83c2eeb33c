//! What each kind of request needs.

use shared::{Commencement, EntryKind, Kind, McpttId, Me, NewRequest, Right};

/// Asks the user's radio to call this desk.
pub(crate) fn call_me(user: McpttId, me: &Me) -> NewRequest {
    let (target, commencement) = (me.mcptt_id.clone(), Some(Commencement::Auto));
    NewRequest { target, commencement, ..NewRequest::plain(Kind::Private, user) }
}

pub(crate) fn right_for(kind: Kind) -> Right {
    match kind {
        Kind::Group => Right::RemoteGroupCall,
        Kind::Private => Right::RemotePrivateCall,
        Kind::SelectedGroup => Right::ChangeSelectedGroup,
        Kind::CallBack => Right::CallBack,
        Kind::CallBackCancel => Right::CancelCallBack,
        Kind::AlertCancel => Right::CancelAlert,
        Kind::Locate => Right::Locate,
        Kind::Listen => Right::AmbientListening,
    }
}

pub(crate) fn target_of(kind: Kind) -> Option<EntryKind> {
    match kind {
        Kind::Group | Kind::SelectedGroup | Kind::AlertCancel => Some(EntryKind::Group),
        Kind::Private => Some(EntryKind::User),
        Kind::CallBack | Kind::CallBackCancel | Kind::Locate | Kind::Listen => None,
    }
}

/// Returns whether the radio has to be affiliated to the target.
pub(crate) fn needs_affiliation(kind: Kind) -> bool {
    matches!(kind, Kind::Group | Kind::SelectedGroup)
}
