//! Fetches and reads a desk's documents over XCAP, and stores none.

use shared::{CheckResult, CheckStep};

use super::{Check, Findings, Stop};
use crate::{
    features::directory::xcap::{Client, Known, Outcome},
    network::desks::Settings,
};

const STEP: CheckStep = CheckStep::Documents;

impl Check<'_> {
    pub(super) async fn read_documents(
        &self,
        desk: &Settings,
        out: &mut Findings,
    ) -> Result<(), Stop> {
        let client = out.require(STEP, Client::new(&self.config.xcap))?;
        let (Some(client), Some(token)) = (client, &desk.service.access_token) else {
            out.note(STEP, CheckResult::Skipped, "XCAP needs xcap.root and an access token");
            return Ok(());
        };
        let attempts = client.fetch_documents(&desk.mcptt_id, token, &Known::new()).await;
        for attempt in &attempts {
            if let Outcome::Failed(why) = &attempt.outcome {
                return Err(
                    out.fail(STEP, format!("{}: {}", attempt.url, why.trim_end_matches('.')))
                );
            }
        }
        let read = attempts.iter().filter(|attempt| attempt.outcome.version().is_some()).count();
        out.pass(STEP, format!("{read} read, {} for members only", attempts.len() - read));
        Ok(())
    }
}
