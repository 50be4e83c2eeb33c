//! Ending a session whose process has died.

use serde::{Deserialize, Serialize};

use super::leg::Leg;
use crate::client::Client;
use crate::dialog::{Dialog, DialogKey};
use crate::message::Series;
use crate::{Method, Response, SendError};

/// A session counts its requests from 1 and never gets this far. RFC 3261 12.2.2 permits the gap.
const LATE_SEQUENCE: u32 = 1 << 30;

/// All that it takes to send a session's BYE. It is made to be stored, so later versions must go on
/// reading its form.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Goodbye {
    local_uri: String,
    key: DialogKey,
    dialog: Dialog,
}

impl Goodbye {
    pub(super) fn of(leg: &Leg, dialog: &Dialog) -> Self {
        let (local_uri, key) = (leg.series.local_uri().to_owned(), leg.series.dialog_key().clone());
        Self { local_uri, key, dialog: dialog.clone() }
    }

    pub(crate) async fn send(&self, client: &Client) -> Result<Response, SendError> {
        let series = Series::within(&self.local_uri, self.key.clone()).starting_at(LATE_SEQUENCE);
        let flow = client.endpoint.transport.flow().await?;
        client.exchange(&flow, &series, &self.dialog.request(Method::Bye)).await
    }
}
