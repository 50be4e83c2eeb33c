//! Fetches and reads a desk's documents over XCAP, and stores none.

use mcptt::documents::{Document, Profile, mirror_rights};
use shared::CheckStep;

use super::{Check, Findings, Stop, findings::Topic};
use crate::{
    features::directory::xcap::{Client, Known, Outcome},
    network::desks::Settings,
    store::StoredAccount,
};

const STEP: CheckStep = CheckStep::Documents;
const RIGHTS: Topic =
    Topic::new(STEP, "rights", "the user profile on the network, and xcap.profile_index");

impl Check<'_> {
    pub(super) async fn read_documents(
        &self,
        account: &StoredAccount,
        desk: &Settings,
        out: &mut Findings,
    ) -> Result<(), Stop> {
        let client = out.require(STEP, Client::new(&self.config.xcap))?;
        let (Some(client), Some(token)) = (client, &desk.service.access_token) else {
            out.skip(STEP, "XCAP needs xcap.root and an access token");
            return Ok(());
        };
        let attempts = client.fetch_documents(&desk.mcptt_id, token, &Known::new()).await;
        for attempt in &attempts {
            if let Outcome::Failed(why) = &attempt.outcome {
                return Err(out.fail(STEP, format!("{}: {why}", attempt.url)));
            }
        }
        let read = attempts.iter().filter(|attempt| attempt.outcome.version().is_some()).count();
        out.pass(STEP, format!("{read} read, {} for members only", attempts.len() - read));
        for version in attempts.iter().filter_map(|attempt| attempt.outcome.version()) {
            if let Document::Profile(profile) = &*version.document {
                compare_rights(account, profile, out);
            }
        }
        Ok(())
    }
}

/// Warns where the profile decides nothing, or is about to take rights from the account.
fn compare_rights(account: &StoredAccount, profile: &Profile, out: &mut Findings) {
    let Some(granted) = &profile.rights else {
        return out.warn(
            RIGHTS,
            "the user profile has no ruleset, so the account keeps the rights that it has",
        );
    };
    let kept = mirror_rights(&account.rights, granted);
    let lost: Vec<_> = account.rights.difference(&kept).map(|right| right.as_str()).collect();
    if lost.is_empty() {
        out.pass(RIGHTS, "the user profile takes no right from the account");
    } else {
        out.warn(
            RIGHTS,
            format!("the user profile takes these from the account: {}", lost.join(", ")),
        );
    }
}
