//! A desk's subscription to the participants of one group call (TS 24.379 10.1.3).

use std::{sync::Arc, time::Duration};

use mcptt::conference::{self, Roster};
use shared::{McpttId, SipUri};
use sip::Subscribed;

use super::{desks::Desk, envelope};

/// The pause before asking anew, which doubles for as long as notifications go missing.
const FIRST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

/// Tells who is in a call whenever that changes, with `None` while it is not known. It never
/// returns, and dropping it unsubscribes.
pub(crate) async fn follow(
    desk: Arc<Desk>,
    session: SipUri,
    group: McpttId,
    tell: impl Fn(Option<Vec<McpttId>>),
) {
    let mut pause = FIRST_PAUSE;
    loop {
        let (sender, group) = (desk.sender.clone(), group.clone());
        let write = move || conference::subscription(&sender, &group);
        let subscribe =
            desk.envelopes.subscription(&session, conference::EVENT, conference::MEDIA_TYPE, write);
        let subscription = desk.agent.subscribe(subscribe);
        let (mut states, mut roster) = (subscription.state(), Roster::default());
        while states.changed().await.is_ok() {
            let Subscribed::Active { body: Some(body) } = states.borrow_and_update().clone() else {
                roster = Roster::default();
                tell(None);
                continue;
            };
            match envelope::with_room_for(&body, || {
                roster.handle_notification(&envelope::screened(&body))
            }) {
                Ok(()) => tell(Some(roster.users().iter().cloned().collect())),
                Err(gap) => {
                    tracing::debug!(%gap, "the participants of a call are asked for anew");
                    break;
                }
            }
        }
        drop(subscription);
        tell(None);
        tokio::time::sleep(pause).await;
        pause = LONGEST_PAUSE.min(pause * 2);
    }
}
