//! Ends the calls that a dead gateway has left open, in which a radio's microphone may still be on.

use std::sync::Arc;

use futures_util::future::join_all;

use super::Calls;
use crate::{
    network::desks::{Desk, Desks},
    store::LiveRecord,
    util::sync::lock,
};

impl Calls {
    /// Sends each such call's BYE once its desk is on the network.
    pub(crate) async fn end_orphans(self: &Arc<Self>, desks: &Desks) {
        desks.run_for_each(|desk| self.clone().end_orphans_of(desk)).await;
    }

    async fn end_orphans_of(self: Arc<Self>, desk: Arc<Desk>) {
        let own = Vec::from_iter(
            lock(&self.orphans).iter().filter(|(_, it)| it.desk == desk.account).cloned(),
        );
        let endings = own.iter().map(|(call, dialog)| async {
            if desk.end_dialog(dialog).await {
                lock(&self.orphans).retain(|(other, _)| *other != *call);
                self.parts.writer.record(LiveRecord::Dialog(*call, None), |_| ());
            }
        });
        join_all(endings).await;
    }
}
