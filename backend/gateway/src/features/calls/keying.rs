//! Which keys a call needs on a protected network, and how it gets them (TS 33.180 7.2, 7.3).

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use mcptt::{
    ReadError,
    call::{Content, KeyPlan, MediaFault},
};
use security::{Key, SharedKeys, srtp::VoiceKeys};
use shared::{CallKind, McpttId, Protection, Safeguard, VoiceCall};

use super::Calls;
use crate::{
    features::directory::Directory,
    network::{
        desks::{Desk, Desks},
        keys::{GroupKeys, KeyFault, Keyring},
    },
    util::{errors::one_line, sync::lock},
};

const REVIEW_INTERVAL: Duration = Duration::from_millis(250);

/// One call's protection.
pub(super) struct Keying {
    desk: Arc<Desk>,
    keyring: Arc<Keyring>,
    /// The group whose keys a group call uses.
    group: Option<McpttId>,
    voice: Voice,
    protects_floor: bool,
    is_downgrade: bool,
}

enum Voice {
    Clear,
    /// The keys are `None` if the call names no group.
    Group(Option<Arc<GroupKeys>>),
    Private(Private),
}

struct Private {
    /// The other party, whom the network may name only while the call is set up.
    peer: Mutex<Option<McpttId>>,
    /// The directory has the peer's KMS, if the desk's profile names it.
    directory: Arc<Directory>,
    source: Source,
    keys: SharedKeys,
    /// The message that brought the present key, and whether it is ours.
    message: Mutex<Option<(String, bool)>>,
}

/// Where a private call's first key comes from. Whoever makes the offer makes the key.
enum Source {
    Desk,
    Offer(Option<String>),
    /// The desk has called several, and the first to answer makes the key (TS 33.180 7.2.3).
    Answer,
}

impl Calls {
    /// Settles how a call is protected, or returns `None` on a network without protection. The
    /// documents and settings decide what the desk offers, and an offer that comes decides for itself.
    /// `lender` is the group whose keys an ad hoc group uses.
    pub(super) fn keying(
        &self,
        desk: &Arc<Desk>,
        call: &VoiceCall,
        lender: Option<McpttId>,
        invite: Option<&Content>,
    ) -> Option<Keying> {
        let (keyring, directory) = (desk.keys()?.clone(), self.parts.directory.at_hand());
        let group = lender.or_else(|| call.peer().map(|group| self.key_group(group)));
        let subject =
            if call.kind == CallKind::Group { group.as_ref() } else { Some(&desk.mcptt_id) };
        let waived =
            directory.as_ref().zip(subject).map(|(it, id)| it.waived_by(id)).unwrap_or_default();
        let has = |safeguard| keyring.service.settings.has(safeguard, &waived);
        let offered = invite.and_then(|invite| invite.sdp.as_deref()).map(media::Keying::of);
        let is_protected = offered.as_ref().map_or(has(Safeguard::Media), |it| it.is_protected);
        let voice = match call.kind {
            _ if !is_protected => Voice::Clear,
            CallKind::Group => {
                Voice::Group(group.as_ref().and_then(|group| desk.group_keys(group)))
            }
            CallKind::Private => Voice::Private(Private {
                directory: self.parts.directory.clone(),
                peer: Mutex::new(call.peer().cloned()),
                source: match offered.map(|it| it.key_message) {
                    // TS 33.180 7.2.3: the caller cannot know who will answer first, so that one makes the key.
                    Some(None) if invite.is_some_and(|it| it.is_first_to_answer) => Source::Desk,
                    None if invite.is_none() && call.to_several => Source::Answer,
                    message => message.map_or(Source::Desk, Source::Offer),
                },
                keys: SharedKeys::default(),
                message: Mutex::default(),
            }),
        };
        let (protects_floor, is_downgrade) =
            (has(Safeguard::FloorControl), has(Safeguard::Media) && !is_protected);
        Some(Keying { desk: desk.clone(), keyring, group, voice, protects_floor, is_downgrade })
    }

    /// Whether a group call of the desk's is protected, unless its group does without that.
    pub(super) fn protects_groups(&self, desk: &Desk) -> bool {
        desk.keys()
            .is_some_and(|keys| keys.service.settings.has(Safeguard::Media, &Default::default()))
    }

    /// Gives the group whose keys a group's calls use: for a patch, its preconfigured group.
    fn key_group(&self, group: &McpttId) -> McpttId {
        let patch = self.parts.patches.of(group).filter(|patch| patch.uri == *group);
        patch.and_then(|patch| patch.preconfigured_group).unwrap_or_else(|| group.clone())
    }

    /// Follows the keys of each attended desk's groups, so that no call has to wait for them. An
    /// empty desk takes no calls, and is spared the work.
    pub(crate) async fn keep_keys_at_hand(&self, desks: &Desks) {
        let (mut reviews, mut held) = (tokio::time::interval(REVIEW_INTERVAL), HashMap::new());
        loop {
            reviews.tick().await;
            let (lines, directory) = (lock(&self.lines).clone(), self.parts.directory.at_hand());
            for (account, line) in lines {
                let Some(desk) = desks.get(&account) else {
                    held.remove(&account);
                    continue;
                };
                let Some(keyring) = desk.keys() else { continue };
                keyring.set_attended(line.is_attended());
                let own = self.parts.affiliations.groups_of(&account);
                let lenders = Vec::from_iter(
                    own.iter().filter_map(|it| self.parts.patches.of(it)?.preconfigured_group),
                );
                let groups = own.into_iter().chain(lenders).filter(|group| {
                    let waived =
                        directory.as_ref().map(|it| it.waived_by(group)).unwrap_or_default();
                    line.is_attended() && keyring.service.settings.has(Safeguard::Media, &waived)
                });
                if desk.is_ready() {
                    held.insert(
                        account.clone(),
                        Vec::from_iter(groups.filter_map(|group| desk.group_keys(&group))),
                    );
                }
            }
        }
    }
}

impl Keying {
    pub(super) fn plan(&self) -> KeyPlan {
        let protection = match self.voice {
            Voice::Clear => Protection::Clear,
            _ if self.protects_floor => Protection::Protected,
            _ => Protection::Partial,
        };
        KeyPlan { protection: Some(protection), is_downgrade: self.is_downgrade }
    }

    /// Gives the media its keys. Those that are still to come reach it by themselves.
    pub(super) fn protection(&self) -> media::Protection {
        let (voice, key_message) = match &self.voice {
            Voice::Clear => (None, None),
            Voice::Group(Some(keys)) => (Some(keys.voice.clone()), None),
            Voice::Group(None) => (Some(VoiceKeys::Private(SharedKeys::default())), None),
            Voice::Private(call) => {
                let ours = lock(&call.message).clone().filter(|(_, is_ours)| *is_ours);
                (Some(VoiceKeys::Private(call.keys.clone())), ours.map(|(message, _)| message))
            }
        };
        let control = |is_protected: bool| is_protected.then(|| self.keyring.control.clone());
        media::Protection {
            rtcp: control(voice.is_some() || self.protects_floor),
            floor: control(self.protects_floor),
            voice,
            key_message,
        }
    }

    pub(super) async fn fetch(&self) -> Result<(), MediaFault> {
        let lack = |why: &str| MediaFault::NoKey(why.to_owned());
        match &self.voice {
            Voice::Clear | Voice::Private(Private { source: Source::Answer, .. }) => Ok(()),
            Voice::Group(keys) => keys
                .as_ref()
                .ok_or_else(|| lack("the call names no group"))?
                .ready()
                .await
                .map_err(MediaFault::NoKey),
            Voice::Private(call @ Private { source: Source::Offer(message), .. }) => {
                let message = message.as_ref().ok_or_else(|| lack("the caller has sent none"))?;
                let key = self.open(call, message).await?;
                call.adopt(key, message.clone());
                Ok(())
            }
            Voice::Private(call @ Private { source: Source::Desk, .. }) => {
                let peer = call.peer().ok_or_else(|| lack("the network withholds the caller"))?;
                let kms_uri = call
                    .directory
                    .at_hand()
                    .and_then(|it| it.kms_of(&self.desk.mcptt_id, &peer).map(str::to_owned));
                let made = self.keyring.make_pck(&peer, kms_uri.as_deref()).await;
                made.map(|(key, message)| call.adopt(key, message))
                    .map_err(|error| lack(&one_line(&error)))
            }
        }
    }

    pub(super) fn meet(&self, peer: Option<&McpttId>) {
        if let Voice::Private(call) = &self.voice {
            *lock(&call.peer) = peer.cloned();
        }
    }

    /// Opens the key of the user who has answered first, and checks that an ad hoc group has the keys that the desk asked for.
    pub(super) async fn take_answer(&self, answer: &Content) -> Result<(), MediaFault> {
        let lack = |why: &str| MediaFault::NoKey(why.to_owned());
        match (&self.voice, &answer.preconfigured_group) {
            (Voice::Private(call @ Private { source: Source::Answer, .. }), _) => {
                self.meet(Some(
                    answer
                        .called
                        .as_ref()
                        .ok_or_else(|| lack("the network does not say who has answered"))?,
                ));
                self.follow(answer.sdp.as_deref().unwrap_or_default()).await?;
                call.keys
                    .sending()
                    .map(drop)
                    .ok_or_else(|| lack("the user who answered has sent none"))
            }
            (Voice::Group(_), Some(chosen)) if self.group.as_ref() != Some(chosen) => {
                Err(lack("the network has chosen the keys of another group"))
            }
            _ => Ok(()),
        }
    }

    /// Claims the caller's key as the call is answered. An INVITE that is refused may come again with the same.
    pub(super) fn claim(&self) -> Result<(), MediaFault> {
        let Voice::Private(call) = &self.voice else { return Ok(()) };
        call.keys.sending().filter(|key| !key.is_ours).map_or(Ok(()), |key| self.spend(&key))
    }

    /// Follows a new key in a later offer. The one that the call has may be repeated at will.
    pub(super) async fn follow(&self, offer: &str) -> Result<(), MediaFault> {
        let (Voice::Private(call), Some(message)) =
            (&self.voice, media::Keying::of(offer).key_message)
        else {
            return Ok(());
        };
        let id = security::mikey::Message::read(message.as_bytes()).map(|it| it.csb_id());
        if id.is_ok_and(|id| call.keys.find(id).is_some()) {
            return Ok(());
        }
        let key = self.open(call, &message).await?;
        self.spend(&key).map(|()| call.adopt(key, message))
    }

    /// Waits until the call has no key left to talk with.
    pub(super) async fn lost(&self) -> MediaFault {
        match &self.voice {
            Voice::Group(Some(keys)) => MediaFault::NoKey(keys.lost().await),
            _ => std::future::pending().await,
        }
    }

    async fn open(&self, call: &Private, message: &str) -> Result<Arc<Key>, MediaFault> {
        self.keyring.open_pck(message, call.peer().as_ref()).await.map_err(|fault| match fault {
            KeyFault::Missing(_) => MediaFault::NoKey(fault.to_string()),
            KeyFault::Bad(_) => self.distrust(fault.to_string()),
        })
    }

    fn spend(&self, key: &Key) -> Result<(), MediaFault> {
        if self.keyring.spend(key.id) {
            Ok(())
        } else {
            Err(self.distrust("another call has had it".to_owned()))
        }
    }

    fn distrust(&self, why: String) -> MediaFault {
        self.desk.report(&ReadError::BadKey(why.clone()));
        MediaFault::BadKey(why)
    }
}

impl Private {
    fn peer(&self) -> Option<McpttId> {
        lock(&self.peer).clone()
    }

    /// Sends with a key from now on, and still hears the one before it.
    fn adopt(&self, key: Arc<Key>, message: String) {
        *lock(&self.message) = Some((message, key.is_ours));
        self.keys
            .replace(Some(key.clone()), [key].into_iter().chain(self.keys.sending()).collect());
    }
}
